"""Compiles the kernels once, and keeps the machine code on disk where it can."""

import ast
import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock
from numba import njit, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from neuroevo.training.fused.views import Matrix

Function = TypeVar("Function", bound=Callable[..., Any])
LOCK_SECONDS = 300
_ROOT = Path(__file__).parents[3]  # the folder that holds the package
_VARIANTS: dict[tuple[Any, Any], Callable[..., Any]] = {}


class _Unfinished(JITCodeLibrary):
    """A kernel's code, left for the entry that links it to optimise and turn into machine code.

    numba would do both for each function, and again for all that it calls, at every level of a
    chain of calls. That takes three times as long.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _register(function: Function, inline: bool) -> Function:
    """Teach numba to type and to call the function, compiling it once for each set of types."""

    @cache
    def compiled(argument_types: tuple[Any, ...]) -> Any:
        own = _VARIANTS.get((function, getattr(argument_types[0], "instance_class", None)))
        flags = Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, flags.forceinline = "numpy", inline
        # Nothing is allocated, but numba returns a view only with reference counts turned on.
        flags.nrt = function.__annotations__["return"] is Matrix
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = _Unfinished(contexts[1].codegen(), function.__name__)
        return compile_extra(*contexts, own or function, argument_types, None, flags, {}, library)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            return compiled(tuple(map(types.unliteral, args))).signature

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        callee = context.declare_function(builder.module, result.fndesc)
        attributes = () if inline else ("noinline",)
        _, value = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, args, attributes
        )
        return value

    return function


def kernel(function: Function) -> Function:
    """Marks a function that only other kernels call. It may not allocate or raise."""
    return _register(function, inline=False)


def inlined(function: Function) -> Function:
    """Marks a small kernel that is merged into its callers, so that packs stay in registers."""
    return _register(function, inline=True)


def instead_of(general: Callable[..., Any], first: type) -> Callable[[Function], Function]:
    """Marks what is called for the kernel `general` when its first argument is of that class."""

    def register(function: Function) -> Function:
        _VARIANTS[general, first] = function
        return function

    return register


def _imported_files(file: Path, source: bytes) -> Iterator[Path]:
    """The files of this package that a file's import statements name."""
    package = file.relative_to(_ROOT).parent.parts
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(package))
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    for parts in (name.split(".") for name in names):
        if parts[0] == package[0]:
            path = _ROOT.joinpath(*parts)
            yield from filter(Path.is_file, (path.with_suffix(".py"), path / "__init__.py"))


@cache
def _source_digest() -> str:
    """Of the kernels and all that they import, as numba compiles in any global that they read."""
    sources: dict[Path, bytes] = {}
    waiting = sorted(Path(__file__).parent.glob("*.py"))
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = file.read_bytes()
            waiting += _imported_files(file, sources[file])
    return hashlib.sha256(b"".join(sources.values())).hexdigest()


class _SourceCache(FunctionCache):
    """numba's own cache watches one file, and would serve stale code when a callee changes."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return str(sig), codegen.magic_tuple(), _source_digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba would first load all that it needs to compile, which takes half a second.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged file raises whatever unpickling it does
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run a compilation, and no more
            super().save_overload(sig, data)


class Entry:
    """A kernel that Python calls, with fixed argument types that are not checked at each call."""

    def __init__(self, function: Callable[..., Any], *argument_types: Any) -> None:
        self._dispatcher = njit(nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)(
            function
        )
        self._argument_types = argument_types
        self._compiled: Callable[..., Any] | None = None
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.load())(*arguments)

    def load(self, on_compile: Callable[[], None] = lambda: None) -> Callable[..., Any]:
        """Read the machine code from the cache, or else call `on_compile` and make it."""
        with self._lock:
            if self._compiled is None:
                with self._exclusive_cache() as store:
                    self._compiled = self._read(store) or self._compile(store, on_compile)
            return self._compiled

    def _read(self, store: _SourceCache | None) -> Any:
        found = store and store.load_overload(self._argument_types, self._dispatcher.targetctx)
        if not found:
            return None
        self._dispatcher.add_overload(found)  # keeps the code alive
        return found.entry_point

    def _compile(self, store: _SourceCache | None, on_compile: Callable[[], None]) -> Any:
        on_compile()
        compiled = self._dispatcher.compile(self._argument_types)
        if store:
            store.save_overload(
                self._argument_types, self._dispatcher.overloads[self._argument_types]
            )
        return compiled

    @contextmanager
    def _exclusive_cache(self) -> Iterator[_SourceCache | None]:
        """Processes that start together take turns: one compiles, and the rest read its work."""
        with ExitStack() as stack:
            store: _SourceCache | None
            try:
                store = _SourceCache(self._dispatcher.py_func)
                stack.enter_context(FileLock(Path(store.cache_path, "kernels.lock"), LOCK_SECONDS))
            except (RuntimeError, OSError):  # no folder is writable, or none can be locked
                store = None
            yield store
