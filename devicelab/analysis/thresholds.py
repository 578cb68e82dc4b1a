"""Where each verdict draws its line, by topic. An owner's own limits are in `tolerances`.

A name that ends in DE is in CIEDE2000. A SHARE is a fraction, and TIMES is a multiple. All were
chosen on the simulator.
"""

# One reading

LEAST_TOLERANCE_DE = 0.5  # between two good readings of a patch, even on the smoothest paper
TOLERANCE_TIMES_COPIES = 3.0  # of the distance between copies, which grows with the texture
READINGS_OF_A_SUSPECT = 3  # the fewest of which two can outvote one
OUTVOTED_TIMES_OTHERS = 3.0  # of their own distance; a smudge changes more steadily
AT_ODDS_TIMES_TOLERANCE = 2.0  # readings of one patch that are so far apart are put to the vote
FIRST_SIGHT_TIMES_DRIFT = 1.8  # of the rig's limit: the margin is another spot of the paper
AUDIT_STREAK = 12  # earlier readings that must agree in a row, after an interruption
AUDIT_STREAK_BY_HAND = 2  # fewer, since no sheet slips there
READINGS_A_WATCH = 200  # then bare paper is read again, and must vouch for them
CALIBRATING_SHARE_OF_DRIFT = 0.25  # of the rig's limit; paper that moved more calls for the tile
SETTLED_DE = 0.08  # in a quarter of an hour; twice what two readings of one spot differ by

# A hand instrument, which may be on the wrong patch

SAME_PATCH_DE = 1.5  # two placings hit different spots of one patch
SAME_COLOUR_DE = 4.0  # and of two copies, which also print differently
LEAST_SURPRISE_DE = 5.0  # from the model so far, which rests on few patches
SURPRISE_TIMES_USUAL = 2.5  # of that model's upper quartile of errors

# A swipe, which may be of any strip
SURE_OF_A_STRIP_NATS = 12.0  # the log of the odds against the next likeliest strip, or none
UNEXPLAINED_STEP_TIMES = 2.5  # of the limits for a surprise, if it is like no patch nearby

# A patch against the model of the others

LEAST_SUSPECT_DE = 1.5  # print noise alone reaches about 1
SUSPECT_TIMES_DE95 = 2.0  # of the error that the model expects there
USUAL_SHARE_OF_DE95 = 0.5  # for the median error; past that, the model is too sure of itself
MOST_SUSPECT_SHARE = 0.02  # of a sheet, so that a textured paper does not take all night
FEWEST_SUSPECTS_ALLOWED = 10  # so that a small sheet can still lose a row to a smudge

# The print

FAINTEST_INK_DE = 3.0  # from paper; a patch that is nearer has no ink
LEAST_TINT_SHARE = 0.5  # of the other copies' distance from paper, for an ink that still flows
LEAST_LINES_SHARE = 0.15  # the same for its lines in the nozzle pattern, which a light grey needs
LEAST_HUE_CHROMA = 6.0  # a greyer patch has no hue to go by
MOST_BLACK_CHROMA = 12.0  # dye blacks are brownish, but no more than this
FOLLOWS_A_SPACE_DE = 2.0  # from sRGB or Adobe RGB, for a target that was colour managed

# The nozzle pattern

CLOG_DEVIATIONS = 3.0  # standard deviations of the mottle
CLOG_NOZZLES = 0.55  # of the ink of one nozzle, which a cell must lack
CLOG_STEP_NOZZLES = 0.25  # from the palest healthy cell to the next, as mottle has no steps
CLOG_EXPLAINED_SHARE = 0.5  # of the change; dirt changes a cell in a way that no ink does
AS_LIKELY_SQUARED_DEVIATIONS = 4.0  # two inks that are nearer than this are both named
FEWEST_HEALTHY_CELLS = 2  # one darker cell is a smudge
SUSPICION_SHARE = 0.7  # of these limits, at which the cells are read again around their centres

# Ink limits

SAFE_SHARE_OF_BLEED = 0.95  # of the total at which it first shows, for a damper day
LEAST_DENSITY_GAIN_SHARE = 0.025  # an ink that gains less is saturated
SATURATION_SPAN = 0.15  # in ink value; over less, noise could pass for a plateau
LEAST_INK_LIMIT = 0.4  # in ink value, which the repeatability patches have
BLEED_MM = 0.045  # by which a window's edge moves in; where dots fall moves it by about 0.008
CLEAN_SHARES = (0.65, 0.88)  # of a step's total: the steps that it is held against
FEWEST_PROBE_STEPS = 6  # a shorter ramp shows no bend
MOTTLE_DE = 0.35  # between spots of a patch; on smooth paper they differ by a third of that
MOTTLE_TIMES_USUAL = 2.5  # of what the lightest overprints show
FEWEST_MOTTLED = 2  # one is a smudge
UNSEEN_MOTTLE_SHARE = 0.92  # beading begins at so much of the total at which it shows
# So many of the heaviest probes are read at so many spots; the others only if those are uneven.
FIRST_MOTTLE_LOOK = (2, 2)
GLOSSY_MOTTLE_LOOK = (3, 4)  # two spots of a beaded patch are alike by chance one time in three
FIRST_MOTTLE_DE = 0.25  # between the spots of one of those
ODD_PROBE_DE = 4.0  # from the mean of its neighbours, for a smudge

# Drift since a model was made

DIRTY_PAPER_SHARE = 0.025  # darker than the median in any band; such a patch is left out
ODD_STRENGTH_SHARE = 0.05  # from the median of an ink's patches, for a smudge
MOST_SHEET_STEP_SHARE = 0.05  # by which all inks may print more strongly on one sheet
FEWEST_INKS_TO_AGREE = 3  # before a change is put down to the paper or the sheet
STEADY_HUE_NM = 1.0  # an ink whose hue has moved further seems to have another dot gain too
SHARED_SHIFT_NM = 0.5  # of all inks, which only the instrument can cause
SOLID_TIMES_COLOUR = 3.0  # of the rig's limit for tints, since a solid moves further
OTHER_PAPER_TIMES = 1.6  # of an ink's limits, since another paper changes each ink a little
OTHER_PAPER_TIMES_DOT_GAIN = 8.0  # and more, the more its dots differ
INSTRUMENT_FOLLOWED_SHARE = 0.75  # of the paper's change, in dark tints that hide the paper
BLACK_TILT_TIMES_TINT = 1.25  # of the limit for the paper's tint; wider dots tilt a black too
UNSHARED_MOVE_TIMES = 2.0  # of the limit for a group of colours, if its patches go different ways

# Curves

MOVED_SHARE = 0.6  # of a check's limits; an ink that moved less keeps a straight curve
CURVE_NOISE_SHARE = 0.02  # of an amount, which print noise alone can give
SHORT_SOLID_SHARE = 0.035  # a solid that lacks less of its ink counts as reached
WORTH_A_RERUN_DE = 0.8  # left by a curve in the mean, which is then a change of hue
MOST_LEFT_BY_CURVES_DE = 3.0  # more is another colour, and no curve is made for it

# The sheet after a change

END_NOISE_SHARE = 0.35  # of the limit between sheets, by which its two ends differ anyway
END_GAP_SHARE = 0.6  # of that limit; ends that differ by more had a mixture of two fills
END_GAP_SHARE_OF_CHANGE = 0.4  # since a whole change of yellow is less than magenta's unevenness
ARRIVED_SHARE_AT_THE_TOP = 0.6  # of the change at the bottom, for ink that came at once
ARRIVED_STRENGTH_SHARE = 0.6  # of a check's limit; an ink that moves more is still arriving
ARRIVED_COLOUR_SHARE = 0.3  # the same, for its colour
ANOTHER_COLOUR_DE = 10.0  # two bottles of one ink differ by a few
UNCHANGED_DE = 0.15  # in the mean; two models that differ by less show no change
TINTS_OF_A_CHECK = 7  # of each ink
FEW_TINTS_TIMES = 1.4  # of a check's limits, for a sheet with fewer tints than that
BLAME_SHARE = 0.6  # of the limit between sheets; once the model fails, a smaller move is blamed
ADAPTED_TIMES_FITTED = 1.4  # of the mean error of the last full fit
ADAPTED_MARGIN_DE = 0.2  # and so much more, as it is verified on few patches
MOST_EXCUSED_SHARE = 0.1  # of the verification patches, which may be smudged
