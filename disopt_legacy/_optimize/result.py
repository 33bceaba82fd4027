"""What `minimize` and `minimax` return."""

from typing import Any


class OptimizeResult(dict[str, Any]):
    """The outputs of `minimize`, by key or by attribute. docs/minimize.md lists them."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        lines = []
        for key, value in self.items():
            text = f"{len(value)} nodes" if key == "node_log" else str(value)
            lines.append(f"{key:>{width}}: " + text.replace("\n", "\n" + " " * (width + 2)))
        return "\n".join(lines)
