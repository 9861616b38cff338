# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# cython: auto_pickle=False
"""The compiled loops. Their callers, the .py files beside this one, see to types, shapes and contiguity."""

cimport cython
from libc.math cimport INFINITY, copysign, exp, fabs, floor, frexp, isfinite, ldexp, log, log2, pow, rintf, sqrt
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memmove, memset

import numpy as np

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
    #if __has_attribute(target_clones)
    #define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
    #endif
    #endif
    #ifndef VECTORISED
    #define VECTORISED
    #endif
    #ifdef __GNUC__
    #define PREFETCH __builtin_prefetch
    #else
    #define PREFETCH (void)
    #endif
    """
    # A function that returns this is compiled thrice, and the loader picks the version for the processor at hand.
    ctypedef int vectorised "VECTORISED int"
    void prefetch "PREFETCH"(const void* address) noexcept nogil

ctypedef fused real:
    float
    double

ctypedef fused number:
    uint8_t
    int8_t
    uint16_t
    int16_t
    uint32_t
    int32_t
    float
    double

include "consensus.pxi"
include "evening.pxi"
include "histograms.pxi"
include "otsu.pxi"
include "pixels.pxi"
include "regions.pxi"
include "similarity.pxi"
include "voting.pxi"
include "windows.pxi"
