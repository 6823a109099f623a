// Package textfile reads the text files that users write, however their
// editor saved them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// ErrTooLarge is wrapped by the error for input that is past its limit.
var ErrTooLarge = errors.New("too large")

// Read returns the text of the file at path, as [Decode] leaves it. A file of
// more than limit bytes is refused. Every error names the path.
func Read(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	raw, err := ReadAll(f, limit)
	if errors.Is(err, ErrTooLarge) {
		return nil, fmt.Errorf("%s is %w", path, err)
	} else if err != nil {
		return nil, err
	}
	text, err := Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadAll returns the bytes of r unchanged, unless there are more than limit.
func ReadAll(r io.Reader, limit int) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > limit {
		return nil, fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limit)
	}
	return raw, nil
}

// Decode returns raw as UTF-8, with no byte-order mark and with "\n" for every
// line end. It reads UTF-8 and UTF-16, and takes anything else for Latin-1, in
// its Windows form. Binary data, and a mix of UTF-8 and other bytes, is refused.
func Decode(raw []byte) ([]byte, error) {
	text, err := toUTF8(raw)
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("not text in a known encoding; save it as UTF-8")
	}
	text = bytes.TrimLeft(text, "\ufeff")
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
}

func toUTF8(raw []byte) ([]byte, error) {
	if order := utf16Order(raw); order != nil {
		return fromUTF16(raw, order)
	}
	if utf8.Valid(raw) || bytes.IndexByte(raw, 0) >= 0 {
		return raw, nil
	}
	// In a file that is partly UTF-8, either reading would garble something.
	valid := bytes.ToValidUTF8(raw, nil)
	if utf8.RuneCount(valid) < len(valid) {
		return nil, fmt.Errorf("line %d is not valid UTF-8; save the file as UTF-8", firstInvalidLine(raw))
	}
	return charmap.Windows1252.NewDecoder().Bytes(raw)
}

// utf16Order knows UTF-16 by its mark, or by a first character that is ASCII.
func utf16Order(raw []byte) binary.ByteOrder {
	switch {
	case len(raw) < 2:
		return nil
	case raw[0] == 0xff && raw[1] == 0xfe, raw[0] != 0 && raw[0] < utf8.RuneSelf && raw[1] == 0:
		return binary.LittleEndian
	case raw[0] == 0xfe && raw[1] == 0xff, raw[1] != 0 && raw[1] < utf8.RuneSelf && raw[0] == 0:
		return binary.BigEndian
	}
	return nil
}

func fromUTF16(raw []byte, order binary.ByteOrder) ([]byte, error) {
	if len(raw)%2 != 0 {
		return nil, errors.New("starts as UTF-16 but ends in half a character; save it as UTF-8")
	}
	units := make([]uint16, len(raw)/2)
	for i := range units {
		units[i] = order.Uint16(raw[2*i:])
	}
	return []byte(string(utf16.Decode(units))), nil
}

func firstInvalidLine(raw []byte) int {
	number := 0
	for line := range bytes.Lines(raw) {
		number++
		if !utf8.Valid(line) {
			break
		}
	}
	return number
}
