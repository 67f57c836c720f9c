package vfs

import "io"

// TempSuffix ends the name of a file while WholeFiles writes it.
const TempSuffix = ".tmp"

// WholeFiles reads and replaces the small files of a file system in one piece.
type WholeFiles struct{ FS FS }

// Read returns a file's content.
func (w WholeFiles) Read(path string) ([]byte, error) {
	content, err := OpenContent(w.FS, path)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	whole := make([]byte, content.Size())
	_, err = io.ReadFull(content, whole)
	return whole, err
}

// Replace is ReplaceFile for content that is at hand.
func (w WholeFiles) Replace(path string, content []byte) error {
	return ReplaceFile(w.FS, path, path+TempSuffix, func(out io.Writer) error {
		_, err := out.Write(content)
		return err
	})
}
