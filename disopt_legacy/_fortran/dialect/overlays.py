"""Makes one program of a job's overlays, all of which are in memory now."""

from collections.abc import Sequence

from .context.scope import Job, Scope
from .context.symbols import declared


def place_overlays(job: Job, scopes: Sequence[Scope]) -> None:
    """Each overlay's PROGRAM gets a name as a subroutine. So does each routine that has the name
    of one in an earlier overlay, for the callers that would have had it in memory."""
    own: dict[tuple[int, int], dict[str, str]] = {}
    for scope in scopes:
        if not scope.overlay:
            continue
        suffix = "_{}_{}".format(*scope.overlay)
        if scope.statements[0].kind == "PROGRAM":
            job.overlays.setdefault(scope.overlay, f"OVERLAY{suffix}")
        name = scope.symbols.name
        if job.routines.get(name, scope.symbols) is not scope.symbols:
            entries = (s.text[len("ENTRY") :] for s in scope.statements if s.kind == "ENTRY")
            for entry in (name, *(text.partition("(")[0] for text in entries)):
                # The suffix leaves a function its implicit type.
                job.routines[entry + suffix] = scope.symbols
                own.setdefault(scope.overlay, {})[entry] = entry + suffix
    for scope in scopes:
        if scope.overlay:
            scope.renamed = own.get((scope.overlay[0], 0), {}) | own.get(scope.overlay, {})
            for name, new in scope.renamed.items():
                if name != scope.symbols.name and (kind := scope.symbols.types.get(name)):
                    scope.declarations[f"{declared(kind)} {new}"] = None
