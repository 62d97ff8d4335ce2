"""Settings from a YAML file."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.settings import Settings, validate
from pbh_prospects.inputs.table.options import exists, split_options
from pbh_prospects.inputs.table.text import read_text

MOST_CHARACTERS = 1_000_000

GivenSettings = Settings | str | Path | Mapping[str, Any] | None


def workflow_root() -> Path:
    """The folder with the Snakefile and config/: inside an installed wheel, or the checkout."""
    package = Path(__file__).parents[2]
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1]


def locate_config(name: str | Path) -> Path:
    """A file, or one of the shipped configs by name."""
    shipped = {path.stem: path for path in sorted((workflow_root() / "config").glob("*.yaml"))}
    shipped["paper"] = shipped["config"]
    if exists(str(name)) and Path(name).is_file():
        return Path(name)
    if str(name).removesuffix(".yaml") in shipped:
        return shipped[str(name).removesuffix(".yaml")]
    raise InputError(f"{name}: no such file; the shipped configs are {', '.join(shipped)}")


class _Loader(yaml.SafeLoader):
    """YAML would let the second of two equal keys win in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                problem = f"the key {key.value} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.append(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{path}: is past the limit of {MOST_CHARACTERS:,} characters")
    try:
        values = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{place}: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: is not YAML: {error}") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path}: must hold keys and values, such as `run: paper`")
    return values or {}


def anchored(settings: Settings, configs: Sequence[Path]) -> Settings:
    """Look for each file that the settings name beside the config, before the working folder."""

    def find(name: str | None) -> str | None:
        if name is None:
            return None
        if name.startswith("~/"):
            return str(Path(name).expanduser())
        # A noise curve's options, as in FILE:4, stay on its name.
        beside = (str(config.absolute().parent / name) for config in reversed(configs))
        return next((path for path in beside if exists(split_options(path)[0])), name)

    use = [{**choice.model_dump(), "name": find(choice.name)} for choice in settings.bounds.use]
    searches = [
        {**choice.model_dump(), "name": find(choice.name) if choice.holds else choice.name}
        for choice in settings.searches.use
    ]
    return settings.changed(
        {
            "bounds": {"use": use, "pbhbounds": find(settings.bounds.pbhbounds)},
            "searches": {"use": searches},
            "detector": {"noise": find(settings.detector.noise)},
        }
    )


def load_settings(config: str | Path | None = None) -> Settings:
    """From a YAML file or a shipped config, such as "current". By default, the paper's."""
    if config is None:
        return Settings()
    if not isinstance(config, str | PathLike):
        raise InputError(f"settings: needs Settings, a config's name or a path, not {config!r:.40}")
    path = locate_config(config)
    return anchored(validate(read_yaml(path), str(path)), [path])


def as_settings(given: GivenSettings) -> Settings:
    """What `--config` takes, or the keys of such a file."""
    if isinstance(given, Settings):
        return given
    return Settings().changed(given) if isinstance(given, Mapping) else load_settings(given)
