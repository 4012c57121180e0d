// The rule editor: colours, line numbers, jumping to a fault, and inserting a predicate. The form works without it.
"use strict";

(() => {
  const form = document.getElementById("editor");
  const text = form.elements.text;
  const copy = text.previousElementSibling;
  const LONGEST_COLOURED = 100_000;
  const TOKEN = new RegExp(
    [
      String.raw`(?<comment>//.*)`,
      String.raw`(?<constant>"(?:\\.|[^"\\])*"?|\d+(?:\.\d+)?)`,
      String.raw`(?<variable>[\p{Lu}_][\p{L}\p{N}_]*)`,
      String.raw`(?<predicate>[\p{L}\p{N}_]+:[\p{L}_][\p{L}\p{N}_]*)`,
      String.raw`(?<keyword>:-|(?:propose|confidence|use|not|count|sum|min|max|today|true|false)(?![\p{L}\p{N}_]))`,
      String.raw`[\p{L}\p{N}_]+|\s+|[^]`,
    ].join("|"),
    "gu",
  );

  const span = (className, textContent = "") => Object.assign(document.createElement("span"), { className, textContent });

  function coloured(source) {
    const line = span("line");
    for (const match of source.matchAll(TOKEN)) {
      line.append(span(Object.keys(match.groups).find((kind) => match.groups[kind]) ?? "", match[0]));
    }
    return line;
  }

  function paint() {
    const fits = text.value.length <= LONGEST_COLOURED;
    text.parentElement.classList.toggle("coloured", fits);
    const lines = fits ? text.value.split("\n") : [];
    lines.forEach((source, index) => {
      const shown = copy.children[index];
      if (!shown) copy.append(coloured(source));
      else if (shown.textContent !== source) shown.replaceWith(coloured(source));
    });
    while (copy.children.length > lines.length) copy.lastChild.remove();
    if (fits) text.scrollTop = 0;
  }

  function markFaults() {
    const faulty = new Set([...form.querySelectorAll("[data-line]")].map((fault) => fault.dataset.line - 1));
    [...copy.children].forEach((line, index) => line.classList.toggle("faulty", faulty.has(index)));
  }

  // A column counts characters, and a selection counts UTF-16 units.
  function goTo(line, column) {
    const lines = text.value.split("\n");
    const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")];
    const position = before.join("\n").length;
    text.setSelectionRange(position, position);
    text.focus({ preventScroll: true });
    copy.children[line - 1]?.scrollIntoView({ block: "nearest" });
  }

  // Unlike setRangeText, execCommand keeps the undo history.
  function insert(words) {
    text.focus();
    if (document.execCommand("insertText", false, words)) return;
    text.setRangeText(words, text.selectionStart, text.selectionEnd, "end");
    text.dispatchEvent(new Event("input", { bubbles: true }));
  }

  text.addEventListener("input", () => {
    paint();
    form.querySelector(".rule-preview")?.classList.add("edited");
  });
  text.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.querySelector("[name=preview]")?.click();
  });
  document.addEventListener("click", ({ target }) => {
    const chosen = target.closest("[data-line], [data-insert]")?.dataset;
    if (chosen?.line) goTo(Number(chosen.line), Number(chosen.column));
    else if (chosen) insert(chosen.insert);
  });
  form.addEventListener("htmx:afterSwap", markFaults);

  const filter = document.getElementById("predicate-filter");
  if (filter) {
    filter.hidden = false;
    filter.addEventListener("input", () => {
      const wanted = filter.value.trim().toLowerCase();
      for (const item of document.querySelectorAll(".rule-predicates li")) item.hidden = !item.textContent.includes(wanted);
    });
  }
  paint();
  markFaults();
})();
