//go:build !invariants && !unfenced

package rules

type defects struct{}

func (defects) has(defect) bool { return false }
