package simcmd

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/internal/whatif/picture"
)

// A page is text for people. Whatever is put on it is made safe for a terminal.
type page struct{ bytes.Buffer }

func (p *page) line(format string, args ...any) {
	p.WriteString(safetext.Line(fmt.Sprintf(format, args...)) + "\n")
}

// table writes rows in columns, between blank lines.
func (p *page) table(rows [][]string) {
	p.line("")
	columns := tabwriter.NewWriter(p, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i, cell := range row {
			row[i] = safetext.Line(cell)
		}
		_, _ = fmt.Fprintln(columns, strings.Join(row, "\t")) // a Buffer cannot fail
	}
	_ = columns.Flush()
	p.line("")
}

func count(number int, noun string) string {
	if number != 1 {
		noun += "s"
	}
	return strconv.Itoa(number) + " " + noun
}

// some lists the first items, and counts the rest.
func some(items []string, most int) string {
	if len(items) <= most {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
}

// cell cuts users' text to a width that keeps a table readable.
func cell(text string) string { return picture.Shorten(text, 40) }

func size(bytes int64) string {
	switch {
	case bytes < 10_000:
		return fmt.Sprintf("%d B", bytes)
	case bytes < 1_000_000:
		return fmt.Sprintf("%.1f kB", float64(bytes)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
}
