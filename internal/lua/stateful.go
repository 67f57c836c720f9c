package lua

import "github.com/slotd/slotd/internal/lua/bytecode"

// HasState reports whether a call of one of some functions could leave anything behind
// for a later call: whether they reach a variable that is assigned, or an object that can change.
func HasState(functions []*Function) bool {
	seen := map[*Function]bool{}
	for pending := append([]*Function(nil), functions...); len(pending) > 0; {
		f := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; seen[f] {
			continue
		}
		seen[f] = true
		for i, u := range f.upvalues {
			v := *u.value
			switch kind := v.Kind(); {
			case f.IsNative() || f.proto.assigns(uint8(i)):
				return true
			case kind == KindFunction:
				pending = append(pending, v.function())
			case kind > KindFunction || kind == KindTable && !v.table().ReadOnly:
				return true
			}
		}
	}
	return false
}

// assigns reports whether the function, or one inside it, assigns to one of its upvalues.
func (p *prototype) assigns(index uint8) bool {
	for _, i := range p.Code {
		if i.Op == bytecode.SetUpvalue && i.B == index {
			return true
		}
	}
	for _, inner := range p.inner {
		for i, from := range inner.Upvalues {
			if !from.InRegister && from.Index == index && inner.assigns(uint8(i)) {
				return true
			}
		}
	}
	return false
}
