// What every page needs: the reader's time zone, and a message when a background request fails.
"use strict";

const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
document.cookie = `zone=${encodeURIComponent(zone)}; path=/; max-age=31536000; samesite=lax`;

function showFailure(text) {
  const notice = Object.assign(document.createElement("p"), { className: "notice error", textContent: text });
  document.getElementById("messages").replaceChildren(notice);
}

document.addEventListener("htmx:sendError", () => showFailure("The server did not answer. Reload the page to try again."));
document.addEventListener("htmx:responseError", (event) =>
  showFailure(`The request failed with status ${event.detail.xhr.status}. Reload the page to try again.`),
);
