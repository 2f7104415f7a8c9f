//! The three files of a KPPT or KPP_KKPT evaluation.

use std::io::{self, Write};
use std::path::Path;

use memmap2::Mmap;

use crate::Error;
use crate::board::Square;
use crate::eval::pieces::INDICES;
use crate::files::{self, InFile};

/// A board term and a turn term.
pub type Terms = [i32; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Kk,
    Kkp,
    Kpp,
}

impl Part {
    pub const ALL: [Self; 3] = [Self::Kk, Self::Kkp, Self::Kpp];

    pub const fn file_name(self) -> &'static str {
        match self {
            Self::Kk => "KK_synthesized.bin",
            Self::Kkp => "KKP_synthesized.bin",
            Self::Kpp => "KPP_synthesized.bin",
        }
    }

    /// The number of rows, and of entries in each: the last index runs along a row.
    pub const fn size(self) -> (usize, usize) {
        match self {
            Self::Kk => (Square::COUNT, Square::COUNT),
            Self::Kkp => (Square::COUNT * Square::COUNT, INDICES),
            Self::Kpp => (Square::COUNT * INDICES, INDICES),
        }
    }

    /// The standard encoding, then the one that is half its size.
    const fn encodings(self) -> [Encoding; 2] {
        match self {
            Self::Kk | Self::Kkp => [Encoding::Wide, Encoding::Narrow],
            Self::Kpp => [Encoding::Narrow, Encoding::BoardOnly],
        }
    }
}

/// How an entry is stored. The number is its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Wide = 8,
    Narrow = 4,
    BoardOnly = 2,
}

/// One mapped file.
pub struct Table {
    pub bytes: Mmap,
    pub encoding: Encoding,
}

impl Table {
    fn open(folder: &Path, part: Part) -> Result<Self, Error> {
        let path = folder.join(part.file_name());
        let bytes = files::map(&path)?;
        let size = |encoding: Encoding| part.size().0 * part.size().1 * encoding as usize;
        let Some(encoding) = part.encodings().into_iter().find(|&e| size(e) == bytes.len()) else {
            let ([full, half], found) = (part.encodings().map(size), bytes.len());
            let problem = format!("expected {full} or {half} bytes, found {found}; copy it again");
            return Err(problem).in_file(&path);
        };
        // Reads the file now and not on the clock. These are only hints, so failures do not matter.
        #[cfg(target_os = "linux")]
        for advice in [memmap2::Advice::HugePage, memmap2::Advice::PopulateRead] {
            let _ = bytes.advise(advice);
        }
        #[cfg(not(target_os = "linux"))]
        for page in bytes.chunks(4096) {
            std::hint::black_box(page[0]);
        }
        Ok(Self { bytes, encoding })
    }

    /// Where an entry lies, to prefetch it.
    #[inline(always)]
    pub fn address(&self, index: usize) -> *const u8 {
        self.bytes.as_ptr().wrapping_add(index * self.encoding as usize)
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Terms {
        let narrow = |at: usize| i32::from(i16::from_le_bytes(self.bytes.as_chunks().0[at]));
        let wide = |at: usize| i32::from_le_bytes(self.bytes.as_chunks().0[at]);
        match self.encoding {
            Encoding::Wide => [wide(2 * index), wide(2 * index + 1)],
            Encoding::Narrow => [narrow(2 * index), narrow(2 * index + 1)],
            Encoding::BoardOnly => [narrow(index), 0],
        }
    }
}

pub struct Tables {
    pub kk: Table,
    pub kkp: Table,
    pub kpp: Table,
}

impl Tables {
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let open = |part| Table::open(folder, part);
        Ok(Self { kk: open(Part::Kk)?, kkp: open(Part::Kkp)?, kpp: open(Part::Kpp)? })
    }

    #[inline(always)]
    pub fn read_row(&self, part: Part, row: usize, entries: &mut [Terms]) {
        let (table, first) = ([&self.kk, &self.kkp, &self.kpp][part as usize], row * entries.len());
        entries.iter_mut().zip(first..).for_each(|(entry, index)| *entry = table.get(index));
    }
}

/// Writes the three files, asking `fill` for each row. Without `kpp_turn` they are KPP_KKPT.
pub fn write(
    folder: &Path,
    kpp_turn: bool,
    mut fill: impl FnMut(Part, usize, &mut [Terms]),
) -> Result<(), Error> {
    Part::ALL.into_iter().try_for_each(|part| {
        let encoding = part.encodings()[usize::from(part == Part::Kpp && !kpp_turn)];
        let (rows, len) = part.size();
        let (mut entries, mut bytes) = (vec![[0; 2]; len], vec![0; len * encoding as usize]);
        files::write(&folder.join(part.file_name()), |out: &mut dyn Write| -> io::Result<()> {
            (0..rows).try_for_each(|row| {
                fill(part, row, &mut entries);
                encode(&entries, encoding, &mut bytes);
                out.write_all(&bytes)
            })
        })
    })
}

fn encode(entries: &[Terms], encoding: Encoding, bytes: &mut [u8]) {
    let narrow = |term: i32| (term.clamp(i16::MIN.into(), i16::MAX.into()) as i16).to_le_bytes();
    let terms = entries.as_flattened();
    match encoding {
        Encoding::Wide => {
            bytes.as_chunks_mut().0.iter_mut().zip(terms).for_each(|(b, t)| *b = t.to_le_bytes());
        }
        Encoding::Narrow => {
            bytes.as_chunks_mut().0.iter_mut().zip(terms).for_each(|(b, t)| *b = narrow(*t));
        }
        Encoding::BoardOnly => {
            bytes.as_chunks_mut().0.iter_mut().zip(entries).for_each(|(b, e)| *b = narrow(e[0]));
        }
    }
}
