// The form for a new job: an input for each parameter of the chosen preset.

import { clearErrors, showErrors, startJob } from "./requests.js";

const presets = JSON.parse(document.getElementById("presets").textContent);
const form = document.getElementById("job");
const field = (name) => form.elements[name];
const preset = () => presets[field("preset").value];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function isSection(value) {
  return value !== null && typeof value === "object" && !Array.isArray(value);
}

function* parameters(section, path) {
  for (const [name, value] of Object.entries(section)) {
    if (isSection(value)) yield* parameters(value, [...path, name]);
    else if (value !== null && name !== "preset") yield [[...path, name], value];
  }
}

function showPreset() {
  const groups = new Map();
  for (const [path, value] of parameters(preset().model, [])) {
    const [title, ...rest] = path.length > 1 ? path : ["model", ...path];
    const text = typeof value === "string" ? value : JSON.stringify(value);
    const input = element("input", { name: ["model", ...path].join("."), defaultValue: text });
    input.readOnly = path.at(-1) === "type";
    const label = element("label", {}, rest.join(", ").replaceAll("_", " "), input);
    groups.set(title, [...(groups.get(title) ?? []), label]);
  }
  const sets = [...groups].map(([title, labels]) =>
    element("fieldset", {}, element("legend", {}, title), element("div", { className: "fields" }, ...labels)),
  );
  document.getElementById("parameters").replaceChildren(...sets);
  document.getElementById("about-preset").textContent = preset().description;
  field("kind").replaceChildren(...Object.keys(preset().jobs).map((kind) => new Option(kind)));
  field("method.name").replaceChildren(...preset().methods.map((name) => new Option(name)));
  showKind();
}

function showKind() {
  const job = preset().jobs[field("kind").value];
  clearErrors();
  document.getElementById("about-kind").textContent = job.about.split("\n\n")[0];
  field("extra").value = JSON.stringify(job.extra, null, 2);
  form.querySelectorAll("[data-with-method]").forEach((label) => (label.hidden = !job.has_method));
}

// Text that is not JSON goes as it is, and the service then says what is wrong with it.
function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text.trim() || null;
  }
}

function put(spec, path, value) {
  const names = path.split(".");
  names.slice(0, -1).reduce((section, name) => (section[name] ??= {}), spec)[names.at(-1)] = value;
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  clearErrors();
  const spec = parsed(field("extra").value) ?? {};
  if (!isSection(spec)) return showErrors(form, [{ field: "extra", message: "This is not a JSON object." }]);
  Object.assign(spec, { kind: field("kind").value, label: field("label").value || field("preset").value });
  put(spec, "model.preset", field("preset").value);
  if (preset().jobs[spec.kind].has_method) {
    for (const name of ["method.name", "dataset"]) put(spec, name, field(name).value);
  }
  for (const input of form.querySelectorAll("#parameters input")) {
    if (input.value !== input.defaultValue) put(spec, input.name, parsed(input.value));
  }
  startJob(spec, form);
});

field("preset").addEventListener("change", showPreset);
field("kind").addEventListener("change", showKind);
showPreset();
