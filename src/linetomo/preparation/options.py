"""The settings that the preparation reads. They hold for every method."""

from linetomo.core.options import Option

PREPARATION = {
    "slab": Option(
        bool, "", "the object is a wall: it fills the domain's depth, and goes on past its sides"
    ),
    "hardening": Option(
        float, "A B", "first replace g by g + A g^2 + B g^3, as an earlier result found them"
    ),
    "correct": Option(
        bool, "", "take the rays as they are", default=True, negative="--no-corrections"
    ),
}
