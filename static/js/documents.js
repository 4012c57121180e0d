// The document editor: the caret at a fault. The form works without it.
"use strict";

(() => {
  const form = document.getElementById("document-editor");
  const text = form.elements.text;
  if (!text) return;

  const place = /^Line (\d+), column (\d+)/.exec(form.querySelector("[role=alert] strong")?.textContent ?? "");
  if (place) {
    const lines = text.value.split("\n", Number(place[1]));
    lines.push([...lines.pop()].slice(0, place[2] - 1).join(""));
    const offset = lines.join("\n").length;
    text.setSelectionRange(offset, offset + 1);
    text.focus();
  }
})();
