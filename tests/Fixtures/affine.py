"""Prints, as nibabel reads each image: its shape, its sum, its affine, its two codes and its qform."""
import sys
import nibabel
import numpy

for path in sys.argv[1:]:
    image = nibabel.load(path)
    header = image.header
    forms = [header["qform_code"], header["sform_code"], *header.get_qform()[:3].ravel()] if "qform_code" in header else []
    print(*(float(x) for x in [*(*image.shape, 1)[:3], numpy.nansum(image.get_fdata()), *image.affine[:3].ravel(), *forms]))
