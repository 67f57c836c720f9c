//go:build invariants

package rules

type defects struct{ planted defect }

func (d defects) has(one defect) bool { return d.planted&one != 0 }
