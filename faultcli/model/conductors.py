"""Standard overhead conductors, by size or code word."""

import re

from faultcli.model.types import METRES, Conductor

# Names; AC ohms per mile at 60 Hz and 50 °C; geometric mean radius in feet; diameter in inches.
_ACSR = (
    (("ACSR 4", "Swan"), 2.57, 0.00437, 0.250),
    (("ACSR 2", "Sparrow"), 1.69, 0.00418, 0.316),
    (("ACSR 1/0", "Raven"), 1.12, 0.00446, 0.398),
    (("ACSR 2/0", "Quail"), 0.895, 0.00510, 0.447),
    (("ACSR 3/0", "Pigeon"), 0.723, 0.00600, 0.502),
    (("ACSR 4/0", "Penguin"), 0.592, 0.00814, 0.563),
    (("ACSR 266.8", "Partridge"), 0.385, 0.0217, 0.642),
    (("ACSR 336.4", "Linnet"), 0.306, 0.0244, 0.721),
    (("ACSR 397.5", "Ibis"), 0.259, 0.0265, 0.783),
    (("ACSR 477", "Hawk"), 0.216, 0.0290, 0.858),
    (("ACSR 556.5", "Dove"), 0.1859, 0.0313, 0.927),
    (("ACSR 636", "Grosbeak"), 0.1618, 0.0335, 0.990),
    (("ACSR 795", "Drake"), 0.1288, 0.0375, 1.108),
    (("ACSR 954", "Cardinal"), 0.1128, 0.0403, 1.196),
    (("ACSR 1272", "Pheasant"), 0.0851, 0.0465, 1.382),
    (("ACSR 1590", "Falcon"), 0.0684, 0.0520, 1.545),
)

STANDARD_CONDUCTORS = {
    name: Conductor(r / METRES["mi"], gmr * METRES["ft"], diameter * 0.0254)
    for names, r, gmr, diameter in _ACSR
    for name in names
}


def standard_conductor(name: str) -> Conductor | None:
    """`drake`, `ACSR 1/0` and `#2 ACSR` are all found."""

    def words(text: str) -> set[str]:
        return set(re.split(r"[\s#_-]+", text.lower())) - {"", "acsr"}

    return next((conductor for known, conductor in STANDARD_CONDUCTORS.items() if words(known) == words(name)), None)
