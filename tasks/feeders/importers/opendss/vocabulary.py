"""What is done with each of OpenDSS's commands, options and properties. A command not named is refused."""

from feedermarket.tasks.feeders.columns import MAX_PROFILE_ROWS


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


PASSED = _words(
    "calcvoltagebases setkvbase makebuslist reprocessbuses setbusxy rotate open close enable disable "
    "setloadandgenkv reconductor reset buildy init _initsnap _solvenocontrol _samplecontrols "
    "_docontrolactions _solvedirect _solvepflow"
)
METERED = _words("allocateloads reduce remove interpolate")
"""Passed on too, if the meters that they work from are sound."""
SKIPPED = _words(
    "save show plot dump help quit ? next panel sample about get export fileedit voltages currents powers "
    "seqvoltages seqcurrents seqpowers losses phaselosses cktlosses formedit totals classes userclasses zsc "
    "zsc10 zscrefresh ysc puvoltages varvalues varnames alignfile top vdiff summary di_plot comparecases "
    "yearlycurves visualize closedi doscmd _showcontrolqueue addbusmarker uuids cvrtloadshapes nodediff "
    "updatestorage pstcalc variable clearbusmarkers relcalc cleanup finishtimestep nodelist connect "
    "disconnect calcincmatrix calcincmatrix_o refine_buslevels calclaplacian exportoverloads "
    "exportvviolations zsc012 allpceatbus allpdeatbus totalpowers giscoords comhelp wait abort clone"
)
"""They report, draw, write files or step through time, and leave the circuit as it was."""

OPTIONS = _words(
    "voltagebases defaultbasefrequency basefrequency frequency earthmodel longlinecorrection controlmode "
    "tolerance miniterations algorithm cktmodel allocationfactors cfactors numallociterations loadmult "
    "genmult year %growth loadmodel neglectloady allowduplicates zonelock keeplist keepload reduceoption "
    "zmag %normal normvminpu normvmaxpu defaultdaily defaultyearly pricesignal"
)
"""The options that bear on the circuit or its snapshot."""

UNSAFE = _words("debugtrace userdata shaftdata dynadata")
PROGRAMS = _words("usermodel shaftmodel dynadll")
SAFE_ACTIONS = {"loadshape": "n", "tshape": "", "priceshape": "", "energymeter": "acrt"}
"""The first letters of the actions that write no file, for the classes that have others."""
RENAMED = {"pctpmpp": "%pmpp", "kvarlimit": "kvarmax"}
"""Properties as earlier versions of OpenDSS spelt them."""
SIZES = {"npts": MAX_PROFILE_ROWS} | dict.fromkeys(
    _words("phases nphases nconds windings numsteps seasons"), 100
)
"""OpenDSS sets memory aside as soon as it reads one of these."""
