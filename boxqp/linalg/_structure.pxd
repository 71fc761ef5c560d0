from libc.stdint cimport int64_t


cdef class Structure:
    cdef readonly int size, n, supernodes, thin, widest, tallest
    cdef readonly bint is_dense
    cdef readonly int64_t entries, matrix_entries
    cdef readonly double flops
    cdef readonly object members
    cdef list owned

    cdef int* order  # the matrix's index of each column of the factor
    cdef int* position  # the inverse, with -1 for an index that is left out
    cdef int* entry_start  # the permuted matrix below its diagonal
    cdef int* entry_row
    cdef int* entry_source  # where the matrix stores the entry
    cdef int* diagonal_source  # likewise, or -1
    cdef int* first  # each supernode's first column
    cdef int* owner  # each column's supernode
    cdef int* above  # each supernode's parent, or -1
    cdef int* child  # its first, or -1; these two are listed on demand
    cdef int* sibling
    cdef int64_t* row_start
    cdef int* rows  # each supernode's rows, ascending, its own columns first
    cdef int64_t* value_start  # each supernode's block, by columns

    # Only `plan_updates` fills these.
    cdef int* entry_place  # in the supernode's block; for a thin column, in L
    cdef int* destination  # of each product of two entries of a thin column, in L
    cdef int slots  # entries before L, which sum the thin columns' updates to the other supernodes
    cdef int* slot_start  # by supernode, counted from the last thin one
    cdef int* slot_place  # in the supernode's block
    cdef int runs  # of thin columns of one length
    cdef int* run_start

    cdef int lay_out(self) except -1


cdef struct Column:  # the part below the diagonal
    int64_t values
    const int* rows
    int length


cdef inline Column column_of(Structure s, int j) noexcept nogil:
    cdef int node = s.owner[j], offset = j - s.first[node]
    cdef int height = s.row_start[node + 1] - s.row_start[node]
    return Column(
        s.value_start[node] + <int64_t>offset * height + offset + 1,
        s.rows + s.row_start[node] + offset + 1,
        height - offset - 1,
    )
