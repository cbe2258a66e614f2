"""Linear elasticity with 21 constants: the upper triangle of the stiffness by rows, in the order of `VOIGT`."""

from statfem.mechanics.materials.material import Constants
from statfem.mechanics.materials.tensors import Tensor


def anisotropic_stress(h: Tensor, c: Constants) -> Tensor:
    xx, yy, zz, xy, yz, xz = h[0], h[4], h[8], h[1] + h[3], h[5] + h[7], h[2] + h[6]
    s0 = c[0] * xx + c[1] * yy + c[2] * zz + c[3] * xy + c[4] * yz + c[5] * xz
    s1 = c[1] * xx + c[6] * yy + c[7] * zz + c[8] * xy + c[9] * yz + c[10] * xz
    s2 = c[2] * xx + c[7] * yy + c[11] * zz + c[12] * xy + c[13] * yz + c[14] * xz
    s3 = c[3] * xx + c[8] * yy + c[12] * zz + c[15] * xy + c[16] * yz + c[17] * xz
    s4 = c[4] * xx + c[9] * yy + c[13] * zz + c[16] * xy + c[18] * yz + c[19] * xz
    s5 = c[5] * xx + c[10] * yy + c[14] * zz + c[17] * xy + c[19] * yz + c[20] * xz
    return (s0, s3, s5, s3, s1, s4, s5, s4, s2)


def anisotropic_increment(h: Tensor, dh: Tensor, c: Constants) -> Tensor:
    return anisotropic_stress(dh, c)
