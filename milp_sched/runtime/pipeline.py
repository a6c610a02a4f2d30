"""Numba's compiler, less the work that it would do twice or in vain.

Numba turns every function into optimised machine code, and does so again inside each caller, and
inside each caller of that. Here a function that only kernels call stays as LLVM's intermediate
code, until the kernel that Python calls is optimised as a whole. The shortcuts apply only while
one of our kernels is compiled, and so not to a user's own functions.
"""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, targetconfig, typed_passes, types

from milp_sched.runtime.lowering import ShortLowering


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only make new code small, since it is optimised in full later."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(module, self._codegen._pass_builder())


class _MachineCode(_Library):
    """The code of a kernel that Python calls, with all that it calls in turn."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # The copy of a callee is this kernel's own, so LLVM may drop its unused arguments.
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = llvm.Linkage.internal
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        # Our loops are short, so further copies of their bodies would gain nothing.
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class Intermediate(_Library):
    """The code of a function that has no machine code of its own, but is linked into callers."""

    KIND = "intermediate"
    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # left to `Compiler`

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def serialize_using_object_code(self) -> tuple[str, str, bytes]:
        return self.name, self.KIND, self._get_module_for_linking().as_bitcode()

    @classmethod
    def _unserialize(cls, generator: Any, state: tuple[str, str, bytes]) -> "Intermediate":
        name, _, bitcode = state
        library = cls(generator, name)
        library._shared_module, library._finalized = llvm.parse_bitcode(bitcode), True
        return library


def _lower(lowering_pass: Any, state: Any) -> bool:
    flags, generator = state.flags, state.targetctx.codegen()
    is_c_callback = flags.no_compile and not flags.no_cfunc_wrapper
    if flags.no_cpython_wrapper and not is_c_callback:
        flags.no_cfunc_wrapper = True
        state.library = Intermediate(generator, state.func_id.func_qualname)
    elif state.library is None:
        state.library = _MachineCode(generator, state.func_id.func_qualname)
        state.library.enable_object_caching()
    return typed_passes.BaseNativeLowering.run_pass(lowering_pass, state)


_signatures: dict[Any, Any] = {}


def _call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """Numba tries every meaning of `+`, `min` or `[]` anew, each time that it meets one."""
    if targetconfig.ConfigStack().top().fastmath:
        # A caller gets the version that was typed last, which must not round freely unasked.
        _signatures.clear()
        return types.BaseFunction.get_call_type(function, context, arguments, keywords)
    key = function, *arguments
    if not keywords and key in _signatures:
        return _signatures[key]
    signature = types.BaseFunction.get_call_type(function, context, arguments, keywords)
    # What returns an array has two versions, for callers that count references and for others.
    plain = (types.Number, types.Boolean, types.NoneType)
    if signature and not keywords and isinstance(signature.return_type, plain):
        _signatures[key] = signature
    return signature


@contextmanager
def replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Set an attribute for a while. Numba's lock must be held, so that no other thread sees it."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def _shortcuts() -> Iterator[None]:
    """They are set on Numba's classes, to reach its own versions of `min` or `np.empty` too."""
    _signatures.clear()
    with ExitStack() as stack:
        stack.enter_context(replaced(typed_passes.NativeLowering, "run_pass", _lower))
        stack.enter_context(replaced(typed_passes.NativeLowering, "lowering_class", ShortLowering))
        stack.enter_context(replaced(types.Function, "get_call_type", _call_type))
        if gc.isenabled():  # it would search the compiler's many objects again and again
            gc.disable()
            stack.callback(gc.enable)
        yield


class Compiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        is_callee = types.Function.get_call_type is _call_type
        with nullcontext() if is_callee else _shortcuts():
            result = super().compile_extra(function)
        for environment in result._find_referenced_environments():  # `print` needs its own
            result.library.codegen.set_env(environment.env_name, environment)
        return result
