//! Joins cells into larger boxes that cover exactly the same space.

/// A box of whole cells: `min` is inside it, `max` is just past it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Block {
    pub min: [i32; 3],
    pub max: [i32; 3],
}

pub(crate) fn merge(blocks: &mut Vec<Block>) {
    for axis in [2, 0, 1] {
        let section =
            |block: &Block| [1, 2].map(|k| (block.min[(axis + k) % 3], block.max[(axis + k) % 3]));
        blocks.sort_unstable_by_key(|block| (section(block), block.min[axis]));
        blocks.dedup_by(|next, kept| {
            let joins = section(next) == section(kept) && next.min[axis] <= kept.max[axis];
            if joins {
                kept.max[axis] = kept.max[axis].max(next.max[axis]);
            }
            joins
        });
    }
}
