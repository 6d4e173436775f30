//! A table of text, as Markdown or CSV.

pub(crate) struct Table {
    /// The header comes first.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(header: &[&str]) -> Self {
        Self {
            rows: vec![header.iter().map(|&title| title.to_owned()).collect()],
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.rows[0].len()
    }

    pub(crate) fn push(&mut self, row: impl IntoIterator<Item = String>) {
        self.rows.push(row.into_iter().collect());
    }

    /// Padded, so that it also reads in a terminal. Columns of figures are set to the right.
    pub(crate) fn markdown(&self) -> String {
        let mut lines = vec![String::from("|"); self.rows.len() + 1];
        for column in 0..self.rows[0].len() {
            let cells = self
                .rows
                .iter()
                .map(|row| row.get(column).map_or("", String::as_str));
            let width = cells
                .clone()
                .map(|cell| cell.chars().count())
                .fold(2, usize::max);
            let is_text = cells
                .clone()
                .skip(1)
                .any(|cell| cell.starts_with(char::is_alphabetic));
            let pad = |cell| {
                if is_text {
                    format!("{cell:<width$}")
                } else {
                    format!("{cell:>width$}")
                }
            };
            let mut padded: Vec<String> = cells.map(pad).collect();
            padded.insert(1, format!("{:->width$}", if is_text { "-" } else { ":" }));
            for (line, cell) in lines.iter_mut().zip(padded) {
                *line += &format!(" {cell} |");
            }
        }
        lines.join("\n") + "\n"
    }

    pub(crate) fn csv(&self) -> anyhow::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        self.rows
            .iter()
            .try_for_each(|row| writer.write_record(row))?;
        Ok(writer.into_inner()?)
    }
}
