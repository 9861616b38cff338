# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# cython: auto_pickle=False
"""The compiled loops. Their callers, the .py files beside this one, see to types, shapes and contiguity."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
    #if __has_attribute(target_clones)
    #define VECTORISED __attribute__((target_clones("avx2", "default")))
    #endif
    #endif
    #ifndef VECTORISED
    #define VECTORISED
    #endif
    """
    # A function that returns this is compiled twice, and the loader picks the version for the processor at hand.
    ctypedef int vectorised "VECTORISED int"

include "windows.pxi"
