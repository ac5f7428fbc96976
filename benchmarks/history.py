"""Runtime, memory, quality, iterations and exponents of every solver, over M and over K."""

from typing import Any

from .measures import _Exponent, _Memory, _Quality, _Time  # asv runs every class with a public name
from .survey import Survey, Sweep, solver_names, survey

SEEDS = 3

PHASES = Sweep("unit-modulus", "wishart", "M", (8, 12, 16, 24, 64, 128, 256, 512, 1024))
STEP_M = Sweep("wmmse-step", "middle", "M", (16, 32, 64, 128, 256))
STEP_K = Sweep("wmmse-step", "middle", "K", (8, 16, 32, 64, 128))
DESIGN_M = Sweep("sum-mi", "point", "M", (8, 16, 64, 128, 256))
DESIGN_K = Sweep("sum-mi", "point", "K", (8, 16, 32, 64, 256, 512, 1024))
SURFACE_M = Sweep("ris-rate", "standard", "M", (32, 64, 128, 256, 1024))
SURFACE_K = Sweep("ris-rate", "standard", "K", (2, 4, 8, 16, 32))
POWER_M = Sweep("min-power", "standard", "M", (8, 12, 16, 64, 256, 1024, 4096))
POWER_K = Sweep("min-power", "no-surface", "K", (2, 4, 8, 16, 32), (("N", 32),))
MIMO_M = Sweep("mimo-rate", "link", "M", (16, 32, 64, 128, 256, 1024))
MIMO_K = Sweep("mimo-rate", "rayleigh", "K", (2, 4, 8, 16, 32), (("N", 128),))

# asv runs a `setup_cache` once for all the classes that inherit it.


class _UnitModulusM:
    param_names: Any = ("solver", "M")
    params: Any = (solver_names(PHASES.problem), [16, 64, 256, 1024])

    def setup_cache(self) -> Survey:
        return survey(PHASES, SEEDS)


class UnitModulusMTime(_UnitModulusM, _Time): ...


class UnitModulusMQuality(_UnitModulusM, _Quality): ...


class UnitModulusMMemory(_UnitModulusM, _Memory):
    params = (_UnitModulusM.params[0], [16, 256])


class UnitModulusMExponent(_UnitModulusM, _Exponent):
    param_names = ("solver",)
    params = _UnitModulusM.params[:1]


class _WmmseStepM:
    param_names: Any = ("solver", "M")
    params: Any = (solver_names(STEP_M.problem), [16, 64, 256])

    def setup_cache(self) -> Survey:
        return survey(STEP_M, SEEDS)


class WmmseStepMTime(_WmmseStepM, _Time): ...


class WmmseStepMQuality(_WmmseStepM, _Quality): ...


class WmmseStepMMemory(_WmmseStepM, _Memory):
    params = (_WmmseStepM.params[0], [16, 256])


class WmmseStepMExponent(_WmmseStepM, _Exponent):
    param_names = ("solver",)
    params = _WmmseStepM.params[:1]


class _WmmseStepK:
    param_names: Any = ("solver", "K")
    params: Any = (solver_names(STEP_K.problem), [8, 32, 128])

    def setup_cache(self) -> Survey:
        return survey(STEP_K, SEEDS)


class WmmseStepKTime(_WmmseStepK, _Time): ...


class WmmseStepKQuality(_WmmseStepK, _Quality): ...


class WmmseStepKMemory(_WmmseStepK, _Memory):
    params = (_WmmseStepK.params[0], [8, 128])


class WmmseStepKExponent(_WmmseStepK, _Exponent):
    param_names = ("solver",)
    params = _WmmseStepK.params[:1]


class _SumMIM:
    param_names: Any = ("solver", "M")
    params: Any = (solver_names(DESIGN_M.problem), [16, 64, 256])

    def setup_cache(self) -> Survey:
        return survey(DESIGN_M, SEEDS)


class SumMIMTime(_SumMIM, _Time): ...


class SumMIMQuality(_SumMIM, _Quality): ...


class SumMIMMemory(_SumMIM, _Memory):
    params = (_SumMIM.params[0], [16, 256])


class SumMIMExponent(_SumMIM, _Exponent):
    param_names = ("solver",)
    params = _SumMIM.params[:1]


class _SumMIK:
    param_names: Any = ("solver", "K")
    params: Any = (solver_names(DESIGN_K.problem), [16, 64])

    def setup_cache(self) -> Survey:
        return survey(DESIGN_K, SEEDS)


class SumMIKTime(_SumMIK, _Time): ...


class SumMIKQuality(_SumMIK, _Quality): ...


class SumMIKMemory(_SumMIK, _Memory):
    params = (_SumMIK.params[0], [16])


class SumMIKExponent(_SumMIK, _Exponent):
    param_names = ("solver",)
    params = _SumMIK.params[:1]


class _RisRateM:
    param_names: Any = ("solver", "M")
    params: Any = (solver_names(SURFACE_M.problem), [32, 128, 1024])

    def setup_cache(self) -> Survey:
        return survey(SURFACE_M, SEEDS)


class RisRateMTime(_RisRateM, _Time): ...


class RisRateMQuality(_RisRateM, _Quality): ...


class RisRateMMemory(_RisRateM, _Memory):
    params = (_RisRateM.params[0], [32, 1024])


class RisRateMExponent(_RisRateM, _Exponent):
    param_names = ("solver",)
    params = _RisRateM.params[:1]


class _RisRateK:
    param_names: Any = ("solver", "K")
    params: Any = (solver_names(SURFACE_K.problem), [4, 16])

    def setup_cache(self) -> Survey:
        return survey(SURFACE_K, SEEDS)


class RisRateKTime(_RisRateK, _Time): ...


class RisRateKQuality(_RisRateK, _Quality): ...


class RisRateKMemory(_RisRateK, _Memory):
    params = (_RisRateK.params[0], [4])


class RisRateKExponent(_RisRateK, _Exponent):
    param_names = ("solver",)
    params = _RisRateK.params[:1]


class _MinPowerM:
    param_names: Any = ("solver", "M")
    params: Any = (solver_names(POWER_M.problem), [16, 256, 4096])

    def setup_cache(self) -> Survey:
        return survey(POWER_M, SEEDS)


class MinPowerMTime(_MinPowerM, _Time): ...


class MinPowerMQuality(_MinPowerM, _Quality): ...


class MinPowerMMemory(_MinPowerM, _Memory):
    params = (_MinPowerM.params[0], [16, 4096])


class MinPowerMExponent(_MinPowerM, _Exponent):
    param_names = ("solver",)
    params = _MinPowerM.params[:1]


class _MinPowerK:
    param_names: Any = ("solver", "K")
    params: Any = (solver_names(POWER_K.problem), [4, 16])

    def setup_cache(self) -> Survey:
        return survey(POWER_K, SEEDS)


class MinPowerKTime(_MinPowerK, _Time): ...


class MinPowerKQuality(_MinPowerK, _Quality): ...


class MinPowerKMemory(_MinPowerK, _Memory):
    params = (_MinPowerK.params[0], [16])


class MinPowerKExponent(_MinPowerK, _Exponent):
    param_names = ("solver",)
    params = _MinPowerK.params[:1]


class _MimoRateM:
    param_names: Any = ("solver", "M")
    params: Any = (solver_names(MIMO_M.problem), [16, 128, 1024])

    def setup_cache(self) -> Survey:
        return survey(MIMO_M, SEEDS)


class MimoRateMTime(_MimoRateM, _Time): ...


class MimoRateMQuality(_MimoRateM, _Quality): ...


class MimoRateMMemory(_MimoRateM, _Memory):
    params = (_MimoRateM.params[0], [16, 1024])


class MimoRateMExponent(_MimoRateM, _Exponent):
    param_names = ("solver",)
    params = _MimoRateM.params[:1]


class _MimoRateK:
    param_names: Any = ("solver", "K")
    params: Any = (solver_names(MIMO_K.problem), [4, 16])

    def setup_cache(self) -> Survey:
        return survey(MIMO_K, SEEDS)


class MimoRateKTime(_MimoRateK, _Time): ...


class MimoRateKQuality(_MimoRateK, _Quality): ...


class MimoRateKMemory(_MimoRateK, _Memory):
    params = (_MimoRateK.params[0], [16])


class MimoRateKExponent(_MimoRateK, _Exponent):
    param_names = ("solver",)
    params = _MimoRateK.params[:1]
