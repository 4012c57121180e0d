// What every page needs: the reader's time zone, copying, the search box's keys, and word of a failed request.
"use strict";

const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
document.cookie = `zone=${encodeURIComponent(zone)}; path=/; max-age=31536000; samesite=lax`;

function showFailure(text) {
  const notice = Object.assign(document.createElement("p"), { className: "notice error", textContent: text });
  document.getElementById("messages").replaceChildren(notice);
  notice.scrollIntoView({ block: "nearest" });
}

document.addEventListener("htmx:sendError", () => showFailure("The server did not answer. Reload the page to try again."));
document.addEventListener("htmx:responseError", ({ detail: { xhr } }) => {
  const said = new DOMParser().parseFromString(xhr.responseText, "text/html").querySelector("[role=alert], .alone h1 + p");
  showFailure(said?.textContent.trim() || `The request failed with status ${xhr.status}. Reload the page to try again.`);
});

// Without a clipboard, as over plain HTTP, a link is followed, which puts it in the address bar.
document.addEventListener("click", async (event) => {
  const control = event.target.closest("[data-copy]");
  if (!control || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  try {
    await navigator.clipboard.writeText(control.dataset.copy || control.href);
  } catch {
    if (control.href) location.assign(control.href);
    else showFailure("The browser did not allow copying. Select the text and copy it yourself.");
    return;
  }
  control.dataset.words ??= control.textContent;
  control.textContent = "Copied";
  setTimeout(() => (control.textContent = control.dataset.words), 1500);
});

document.addEventListener("keydown", (event) => {
  const search = document.querySelector(".search");
  if (!search || event.ctrlKey || event.metaKey || event.altKey) return;
  const stops = [...search.querySelectorAll("input[type=search], a")];
  const here = stops.indexOf(event.target);
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "/" && !event.target.closest("input, textarea, select, [contenteditable]")) {
    event.preventDefault();
    stops[0].select();
    stops[0].focus();
  } else if (here >= 0 && step) {
    event.preventDefault();
    stops[here + step]?.focus();
  } else if (here >= 0 && event.key === "Escape") {
    search.querySelector(".suggested").replaceChildren();
    stops[0].focus();
  }
});

// On a narrow screen the sections and the tabs scroll sideways, and the current one may lie outside.
for (const current of document.querySelectorAll(".sidebar nav [aria-current], .tabs [aria-current]")) {
  current.parentElement.scrollTo({ left: current.offsetLeft - 60 });
}

// The text that kept-text.js holds for an editor is needless once the answer to its form says that it is saved.
if (document.querySelector("#messages :is(.success, .info)")) sessionStorage.removeItem(sessionStorage.getItem("kept-text-sent"));
sessionStorage.removeItem("kept-text-sent");
