"""What a program may rely on in a document, and where a later document breaks it."""


def shape_of(value):
    """A list is known by its first entry, and anything else but an object by its type."""
    match value:
        case dict():
            return {name: shape_of(entry) for name, entry in value.items()}
        case list():
            return [shape_of(entry) for entry in value[:1]]
        case bool():
            return "boolean"
        case int() | float():
            return "number"
        case str():
            return "text"
    return None


def paths_of(shape, kind, path=""):
    """The dotted path of each entry of this type."""
    if isinstance(shape, dict | list):
        for step, entry in shape.items() if isinstance(shape, dict) else enumerate(shape):
            yield from paths_of(entry, kind, f"{path}{step}.")
    elif shape == kind:
        yield path[:-1]


def breaks(old, new):
    """Each argument has the shapes of `documents` and the `columns` of each table."""
    for name, shape in old["documents"].items():
        yield from shape_breaks(shape, new["documents"][name], name)
    for table, columns in old["columns"].items():
        if new["columns"].get(table, [])[: len(columns)] != columns:
            yield f"{table}: columns moved"


def shape_breaks(old, new, path):
    if old is None:
        return
    if _kind(old) != _kind(new):
        yield f"{path}: was {_kind(old)}, is {_kind(new)}"
    elif isinstance(old, list) and old and new:
        yield from shape_breaks(old[0], new[0], f"{path}.0")
    elif isinstance(old, dict):
        for name, entry in old.items():
            if name in new:
                yield from shape_breaks(entry, new[name], f"{path}.{name}")
            else:
                yield f"{path}.{name}: gone"
        for name in new.keys() - old.keys():
            if _are_alike(list(old.values())) and not any(
                _is_like(entry, new[name]) for entry in old.values()
            ):
                yield f"{path}.{name}: unlike the others"


def _are_alike(entries):
    """One object is taken for the first of many, as `all` is among a reform's groups."""
    known = [entry for entry in entries if entry is not None]
    is_several = len(known) > 1 or (len(entries) == 1 and isinstance(entries[0], dict))
    return is_several and all(_is_like(one, other) for one in known for other in known)


def _is_like(old, new):
    return _kind(old) == _kind(new) and (not isinstance(old, dict) or old.keys() <= new.keys())


def _kind(shape):
    return {dict: "object", list: "list"}.get(type(shape), shape or "null")
