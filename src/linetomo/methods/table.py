"""Every method by its name. A new method is a module that declares a `Method`, and a line here."""

from linetomo.methods import fbp, qrm, tv

METHODS = {
    method.name: method
    for method in (
        tv.METHOD,
        qrm.PAPER,
        qrm.GALERKIN,
        fbp.METHOD,
    )
}
