// Keeps unsaved rule text in the tab, so that it outlives an expired sign-in or a change of the time bar.
"use strict";

(() => {
  const form = document.getElementById("editor");
  const offer = document.getElementById("kept");
  if (!offer) return;
  const FIELDS = ["name", "text", "after"];
  const { text } = form.elements;
  const key = `rule-draft:${location.pathname}`;
  const kept = JSON.parse(sessionStorage.getItem(key));
  let leaving = false;

  form.addEventListener("input", () => {
    sessionStorage.setItem(key, JSON.stringify(Object.fromEntries(FIELDS.map((name) => [name, form.elements[name].value]))));
  });
  form.addEventListener("submit", () => (leaving = true));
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
  const savedSince = kept.text === text.value || (kept.name && offer.dataset.saved.split("/").includes(kept.name.trim()));
  if (savedSince) sessionStorage.removeItem(key);
  else offer.hidden = false;
})();
