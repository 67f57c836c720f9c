//go:build invariants

package arena

import "testing"

func TestMisuseIsCaught(t *testing.T) {
	for name, misuse := range map[string]func(h *Heap, ref Ref){
		"overrun":              func(h *Heap, ref Ref) { h.arena.Bytes(ref, 65) },
		"wrong size":           func(h *Heap, ref Ref) { h.Free(ref, 32) },
		"double free":          func(h *Heap, ref Ref) { h.Free(ref, 64); h.Free(ref, 64) },
		"read after free":      func(h *Heap, ref Ref) { h.Free(ref, 64); h.arena.Bytes(ref, 8) },
		"write after free":     func(h *Heap, ref Ref) { b := h.arena.Bytes(ref, 64); h.Free(ref, 64); b[40] = 1; h.Alloc(64) },
		"large use after free": func(h *Heap, _ Ref) { ref := h.Alloc(1 << 20); h.Free(ref, 1<<20); h.arena.Bytes(ref, 8) },
	} {
		t.Run(name, func(t *testing.T) {
			h := newArena(t, 1).Heap(0)
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			misuse(h, h.Alloc(64))
		})
	}
}
