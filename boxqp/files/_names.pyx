"""A hash table from names to their order of appearance. The names stay in the file's text.

A dict needs an object for each look-up, and misses the cache three times where this does once.
"""

cimport numpy as cnp
from libc.stdint cimport uint64_t
from libc.string cimport memcmp

from boxqp.linalg._arrays cimport longs, zeros

import os

cnp.import_array()


cdef class Names:
    def __cinit__(self):
        # Chosen at random, so that no file can make its names collide.
        self.multiplier = int.from_bytes(os.urandom(8), "little") | 1
        self.grow()

    cdef int find(self, Field name) noexcept:
        """The name's index, or -1."""
        cdef Slot* slot = self.slot(key_of(name, self.multiplier), name)
        return slot.index if slot.size else -1

    cdef int add(self, Field name) except -1:
        """The name's index, which is the next one if it is new."""
        if self.count >= (<Py_ssize_t>1 << self.bits) // 2:
            self.grow()
        cdef uint64_t key = key_of(name, self.multiplier)
        cdef Slot* slot = self.slot(key, name)
        if not slot.size:
            slot[0] = Slot(key, name.start, name.size, self.count)
            self.count += 1
        return slot.index

    cdef Slot* slot(self, uint64_t key, Field name) noexcept:
        """The slot that holds the name, or else the free one where it belongs."""
        cdef uint64_t place = mixed(key, self.multiplier) * self.multiplier >> (64 - self.bits)
        cdef Slot* slot
        while True:
            slot = &self.slots[place]
            if not slot.size or (
                slot.key == key
                and slot.size == name.size
                and (name.size <= 8 or memcmp(slot.start, name.start, name.size) == 0)
            ):
                return slot
            place = (place + 1) & ((<uint64_t>1 << self.bits) - 1)

    cdef int grow(self) except -1:
        cdef Slot* old = self.slots
        cdef Py_ssize_t k, old_size = <Py_ssize_t>1 << self.bits if self.bits else 0
        cdef int bits = max(self.bits + 1, 6)
        larger = zeros((sizeof(Slot) << bits) // 8, cnp.NPY_INT64)
        self.slots, self.bits = <Slot*>longs(larger, 0), bits
        for k in range(old_size):
            if old[k].size:
                self.slot(old[k].key, Field(old[k].start, old[k].size))[0] = old[k]
        self.storage = larger
        return 0


cdef inline uint64_t mixed(uint64_t key, uint64_t multiplier) noexcept:
    key *= multiplier
    return key ^ (key >> 32)


cdef inline uint64_t key_of(Field name, uint64_t multiplier) noexcept:
    """Up to eight bytes are their own key, so that comparing them need not touch the text."""
    cdef uint64_t key = 0
    cdef Py_ssize_t k
    for k in range(name.size):
        if k % 8 == 0:
            key = mixed(key, multiplier)
        key ^= <uint64_t>name.start[k] << (8 * (k % 8))
    return key
