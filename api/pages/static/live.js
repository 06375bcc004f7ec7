// What every page shares: buttons that call the API, uploads, and parts that refresh themselves.

import { call, clearErrors, showErrors, startJob } from "./requests.js";

const REFRESH_MILLISECONDS = 700;
let isPressing = false;

async function refresh(id = "live") {
  const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
  const [old, fresh] = [document, page].map((source) => source.getElementById(id));
  // Replacing a button between its press and its release would swallow the click.
  if (!fresh || isPressing) return;
  const ticked = new Set([...old.querySelectorAll("input:checked")].map((box) => box.value));
  fresh.querySelectorAll("input[type=checkbox]").forEach((box) => (box.checked = ticked.has(box.value)));
  old.replaceWith(fresh);
}

async function keepFresh() {
  const changing = document.querySelector("[data-changing]");
  if (!document.hidden && changing) {
    // The service may be restarting, and the next look will find it again.
    await refresh(changing.id).catch(() => {});
  }
  setTimeout(keepFresh, REFRESH_MILLISECONDS);
}

// The fields that were filled in. A time is by the browser's clock, so it gets its time zone here.
function asJson(form) {
  const filled = [...form.elements].filter((input) => input.name && input.value);
  const valueOf = (input) => (input.type === "datetime-local" ? new Date(input.value).toISOString() : input.value);
  return JSON.stringify(Object.fromEntries(filled.map((input) => [input.name, valueOf(input)])));
}

document.addEventListener("pointerdown", () => (isPressing = true));
for (const name of ["pointerup", "pointercancel"]) document.addEventListener(name, () => (isPressing = false));

document.addEventListener("click", async ({ target }) => {
  const action = target.closest("[data-call]")?.dataset;
  if (!action || (action.confirm && !confirm(action.confirm))) return;
  if (await call(...action.call.split(" "))) action.then ? location.assign(action.then) : refresh();
});

document.addEventListener("change", ({ target }) => target.closest("form[data-on-change]")?.submit());

document.addEventListener("submit", async (event) => {
  const form = event.target;
  // A field named "dataset" hides the form's own property of that name.
  if (form.matches("[data-upload], [data-post]")) {
    event.preventDefault();
    const upload = form.getAttribute("data-upload");
    const made = await call("POST", upload ?? form.getAttribute("data-post"), upload ? new FormData(form) : asJson(form), form);
    if (made) location.assign((form.getAttribute("data-then") ?? "/jobs/") + made.id);
  } else if (form.hasAttribute("data-compare")) {
    event.preventDefault();
    const jobs = new FormData(form).getAll("jobs");
    clearErrors();
    if (jobs.length < 2) showErrors(form, [{ field: "", message: "Tick at least two." }]);
    else startJob({ kind: "comparison", jobs }, form);
  }
});

setTimeout(keepFresh, REFRESH_MILLISECONDS);
