// The review pages: single keys for the buttons that print one, a reason before a rejection, and ticking rows.
"use strict";

(() => {
  const KEYS_OFF = "review-keys-off";
  const byId = (id) => document.getElementById(id);
  let waitingForReason = null;
  let leaving = false;

  addEventListener("pageshow", () => (leaving = false));

  document.addEventListener("submit", (event) => {
    if (event.target.method !== "post") return;
    if (leaving) event.preventDefault();
    leaving = true;
    // A request that the reader stops must not leave the page deaf.
    setTimeout(() => (leaving = false), 3000);
  });

  document.addEventListener("click", (event) => {
    const button = event.target.closest("button[data-needs]");
    const field = button?.form.elements[button.dataset.needs];
    if (!field || field.value.trim()) return;
    event.preventDefault();
    waitingForReason = button;
    field.placeholder = "Why is it wrong?";
    field.focus();
    if (byId("note-hint")) byId("note-hint").textContent = "Type the reason, then press Enter to reject.";
  });

  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || byId("keys")?.open) return;
    if (event.target.name === "note") {
      if (event.key === "Escape") {
        waitingForReason = null;
        event.target.blur();
      } else if (event.key === "Enter" && !event.shiftKey && waitingForReason) {
        event.preventDefault();
        waitingForReason.click();
      }
      return;
    }
    const typing = event.target.closest("input:not([type=checkbox]), textarea, select");
    // A key that is held down must not decide candidates that nobody has read.
    if (typing || event.repeat || leaving || localStorage.getItem(KEYS_OFF)) return;
    const control = [...document.querySelectorAll("[data-key]")].find((item) => item.dataset.key === event.key);
    if (control || event.key === "n") event.preventDefault();
    if (event.key === "n") byId("note")?.focus();
    control?.click();
  });

  byId("show-keys")?.addEventListener("click", () => {
    byId("keys-on").checked = !localStorage.getItem(KEYS_OFF);
    byId("keys").showModal();
  });
  byId("keys-on")?.addEventListener("change", ({ target }) =>
    target.checked ? localStorage.removeItem(KEYS_OFF) : localStorage.setItem(KEYS_OFF, "yes"),
  );

  const bulk = byId("bulk");
  if (!byId("tally")) return;
  const boxes = [...bulk.querySelectorAll("td.tick input")];
  const everything = bulk.elements.everything;

  function tally({ target } = {}) {
    if (target === byId("tick-all") || (target && target === everything)) {
      for (const box of boxes) box.checked = target.checked;
    }
    const ticked = boxes.filter((box) => box.checked).length;
    if (everything && ticked < boxes.length) everything.checked = false;
    const count = everything?.checked ? Number(everything.dataset.count) : ticked;
    byId("tick-all").checked = ticked === boxes.length;
    byId("tally").textContent = count ? `${count.toLocaleString("en")} chosen` : "Tick rows to act on them together";
    bulk.querySelector(".bulk-bar").classList.toggle("idle", !count);
  }

  bulk.addEventListener("change", tally);
  addEventListener("pageshow", () => tally());
})();
