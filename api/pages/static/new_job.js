// The form for a new job: an input for each parameter, and for a reform a second one.

import { openAsEquations, openEditor } from "./equation_editor.js";
import { asText, clearErrors, isSection, parsed, showErrors, startJob } from "./requests.js";

const starts = JSON.parse(document.getElementById("starts").textContent);
const form = document.getElementById("job");
const field = (name) => form.elements[name];
const start = () => starts[field("preset").value];
const offer = () => start().jobs[field("kind").value];
const inputsOf = (section) => [...form.querySelectorAll(`#parameters [name^="${section}."]`)];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function put(spec, path, value) {
  const names = path.split(".");
  const holder = (section, name) => (isSection(section[name]) ? section[name] : (section[name] = {}));
  names.slice(0, -1).reduce(holder, spec)[names.at(-1)] = value;
}

function parameterLabel({ path, words, symbol, definition, value }) {
  const name = words[0].toUpperCase() + words.slice(1) + (symbol ? `, ${symbol}` : "");
  const isType = path.endsWith(".type");
  const before = element("input", { name: `model.${path}`, defaultValue: asText(value), readOnly: isType, ariaLabel: name });
  const after = element("input", { name: `change.${path}`, placeholder: "same", readOnly: isType, ariaLabel: `${name}, after` });
  const side = (word, input) => element("span", { className: word }, element("small", {}, word), input);
  const sides = element("span", { className: "sides" }, side("before", before), side("after", after));
  return element("label", {}, isType ? "Type" : name, sides, element("small", {}, definition));
}

function showStart() {
  const groups = new Map();
  for (const parameter of start().parameters) {
    const title = parameter.path.split(".")[0].replaceAll("_", " ");
    groups.set(title, [...(groups.get(title) ?? []), parameterLabel(parameter)]);
  }
  const sets = [...groups].map(([title, labels]) =>
    element("fieldset", {}, element("legend", {}, title), element("div", { className: "fields" }, ...labels)),
  );
  document.getElementById("parameters").replaceChildren(...sets);
  document.getElementById("about-preset").textContent = start().description;
  document.getElementById("as-equations").hidden = !start().model || start().has_shocks;
  field("kind").replaceChildren(...Object.keys(start().jobs).map((kind) => new Option(kind)));
  const earlier = { kind: start().kind, label: start().label, "method.name": start().method, dataset: start().dataset };
  for (const [name, value] of Object.entries(earlier)) if (value) field(name).value = value;
  showKind();
}

// Moves each value that has an input into it, and returns the rest.
function fillIn(section, path) {
  const rest = {};
  for (const [name, value] of Object.entries(section)) {
    const input = field(`${path}.${name}`);
    if (isSection(value)) {
      const left = fillIn(value, `${path}.${name}`);
      if (Object.keys(left).length) rest[name] = left;
    } else if (input && !input.readOnly && value !== null) input.value = asText(value);
    else rest[name] = value;
  }
  return rest;
}

function showKind() {
  const { about, has_change, has_method } = offer();
  const extra = structuredClone(offer().extra);
  clearErrors();
  // A reform that the user has typed survives a change of kind.
  const isTyped = inputsOf("change").some((input) => input.dataset.typed);
  if (has_change) {
    if (!isTyped) inputsOf("change").forEach((input) => (input.value = ""));
    extra.change = isTyped ? {} : fillIn(extra.change ?? {}, "change");
    if (!Object.keys(extra.change).length) delete extra.change;
  }
  document.getElementById("about-kind").textContent = about;
  document.getElementById("about-change").hidden = !has_change;
  form.classList.toggle("reform", has_change);
  field("extra").value = JSON.stringify(extra, null, 2);
  form.querySelectorAll("[data-with-method]").forEach((label) => (label.hidden = !has_method));
  warnIfNothingChanges();
}

function warnIfNothingChanges() {
  const changes = (after) =>
    after.value.trim() && asText(parsed(after.value)) !== asText(parsed(field(after.name.replace("change", "model")).value));
  const extra = parsed(field("extra").value) ?? {};
  const isElsewhere = ["change", "paths", "initial_distribution"].some((name) => Object.keys(extra[name] ?? {}).length);
  document.getElementById("no-change").hidden = !offer().has_change || isElsewhere || inputsOf("change").some(changes);
}

function merged(base, changes) {
  if (!isSection(base) || !isSection(changes)) return changes;
  const names = Object.keys(changes);
  return { ...base, ...Object.fromEntries(names.map((name) => [name, merged(base[name], changes[name])])) };
}

function typedModel(further = {}) {
  const spec = { model: merged(structuredClone(start().model), further ?? {}) };
  for (const input of inputsOf("model")) {
    if (input.value !== input.defaultValue) put(spec, input.name, parsed(input.value));
  }
  return spec.model;
}

document.getElementById("as-equations").addEventListener("click", () => {
  openAsEquations(typedModel(parsed(field("extra").value)?.model), field("kind").value, field("label").value);
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  clearErrors();
  const spec = parsed(field("extra").value) ?? {};
  if (!isSection(spec)) return showErrors(form, [{ field: "extra", message: "This is not a JSON object." }]);
  Object.assign(spec, { kind: field("kind").value, label: field("label").value || null });
  if (start().model) spec.model = typedModel(spec.model);
  if (offer().has_method) {
    // An earlier job's settings belong to its own method.
    if (spec.method?.name && spec.method.name !== field("method.name").value) spec.method = {};
    for (const name of ["method.name", "dataset"]) put(spec, name, field(name).value);
  }
  if (offer().has_change) {
    spec.change ??= {};
    for (const input of inputsOf("change")) if (input.value.trim()) put(spec, input.name, parsed(input.value));
  }
  startJob(spec, form);
});

form.addEventListener("input", ({ target }) => {
  if (target.name.startsWith("change.")) target.dataset.typed = "yes";
  if (!target.matches("select")) warnIfNothingChanges();
});
field("preset").addEventListener("change", showStart);
field("kind").addEventListener("change", showKind);
showStart();
const written = JSON.parse(document.getElementById("written").textContent);
if (written) openEditor(written);
