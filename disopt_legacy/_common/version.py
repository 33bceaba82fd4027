"""As in meson.build, fpm.toml and CITATION.cff. CHANGELOG.md says what each version brought."""

__version__ = "0.4.0"
