// Keeps an editor's unsaved text in the tab, so that it outlives an expired sign-in or a change of the time bar.
"use strict";

(() => {
  const offer = document.getElementById("kept");
  if (!offer) return;
  const form = offer.closest("form");
  const FIELDS = offer.dataset.fields.split(" ").filter((name) => form.elements[name]);
  const { text } = form.elements;
  const key = `kept-text:${location.pathname}:${new URLSearchParams(location.search).get("id")}`;
  const kept = JSON.parse(sessionStorage.getItem(key));
  let leaving = false;

  form.addEventListener("input", () => {
    sessionStorage.setItem(key, JSON.stringify(Object.fromEntries(FIELDS.map((name) => [name, form.elements[name].value]))));
  });
  form.addEventListener("submit", () => {
    leaving = true;
    sessionStorage.setItem("kept-text-sent", key); // workbench.js drops the text once a page says that it is saved.
  });
  window.addEventListener("beforeunload", (event) => {
    if (!leaving && (text.value !== text.defaultValue || "unsaved" in form.dataset)) event.preventDefault();
  });

  offer.addEventListener("click", ({ target }) => {
    if (!target.dataset.kept) return;
    offer.hidden = true;
    sessionStorage.removeItem(key);
    if (target.dataset.kept === "restore") {
      for (const name of FIELDS) form.elements[name].value = kept[name];
      text.dispatchEvent(new Event("input", { bubbles: true }));
    }
    text.focus();
  });

  if (!kept || "unsaved" in form.dataset) return;
  if (kept.text === text.value) sessionStorage.removeItem(key);
  else offer.hidden = false;
})();
