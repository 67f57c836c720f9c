//go:build !purego

#include "textflag.h"

// SI and DI point into the two vectors, and DX into the next. CX is the bytes left. Y0 to Y3 hold sums.

#define CLEAR \
	VXORPS Y0, Y0, Y0; \
	VXORPS Y1, Y1, Y1; \
	VXORPS Y2, Y2, Y2; \
	VXORPS Y3, Y3, Y3

#define SQUARE32(at, sum) \
	VMOVUPS     at(SI), Y4;     \
	VSUBPS      at(DI), Y4, Y4; \
	VFMADD231PS Y4, Y4, sum

#define PRODUCT32(at, sum) \
	VMOVUPS     at(SI), Y4; \
	VFMADD231PS at(DI), Y4, sum

#define SQUARE16(at, sum) \
	VCVTPH2PS   at(SI), Y4; \
	VCVTPH2PS   at(DI), Y5; \
	VSUBPS      Y5, Y4, Y4; \
	VFMADD231PS Y4, Y4, sum

#define PRODUCT16(at, sum) \
	VCVTPH2PS   at(SI), Y4; \
	VCVTPH2PS   at(DI), Y5; \
	VFMADD231PS Y5, Y4, sum

#define ADVANCE(n) \
	ADDQ $n, SI; \
	ADDQ $n, DI; \
	ADDQ $n, DX; \
	SUBQ $n, CX

// TOTAL leaves the sum of all lanes in X4.
#define TOTAL \
	VADDPS       Y1, Y0, Y4; \
	VADDPS       Y3, Y2, Y5; \
	VADDPS       Y5, Y4, Y4; \
	VEXTRACTF128 $1, Y4, X5; \
	VADDPS       X5, X4, X4; \
	VMOVHLPS     X4, X4, X5; \
	VADDPS       X5, X4, X4; \
	VMOVSHDUP    X4, X5;     \
	VADDSS       X5, X4, X4

TEXT ·squares32(SB), NOSPLIT, $0-44
	MOVQ a+0(FP), SI
	MOVQ b+8(FP), DI
	MOVQ next+16(FP), DX
	MOVQ n+24(FP), CX
	CLEAR

wide:
	CMPQ CX, $128
	JB   narrow
	PREFETCHT0 (DX)
	PREFETCHT0 64(DX)
	SQUARE32(0, Y0)
	SQUARE32(32, Y1)
	SQUARE32(64, Y2)
	SQUARE32(96, Y3)
	ADVANCE(128)
	TESTQ $384, CX // every fourth round, see whether the limit has been passed
	JNZ   wide
	TOTAL
	VUCOMISS limit+32(FP), X4
	JHI      end
	JMP wide

narrow:
	TESTQ CX, CX
	JZ    end
	SQUARE32(0, Y0)
	ADVANCE(32)
	JMP   narrow

end:
	TOTAL
	VZEROUPPER
	MOVSS X4, ret+40(FP)
	RET

TEXT ·squares16(SB), NOSPLIT, $0-44
	MOVQ a+0(FP), SI
	MOVQ b+8(FP), DI
	MOVQ next+16(FP), DX
	MOVQ n+24(FP), CX
	CLEAR

wide:
	CMPQ CX, $64
	JB   narrow
	PREFETCHT0 (DX)
	SQUARE16(0, Y0)
	SQUARE16(16, Y1)
	SQUARE16(32, Y2)
	SQUARE16(48, Y3)
	ADVANCE(64)
	TESTQ $192, CX // every fourth round, see whether the limit has been passed
	JNZ   wide
	TOTAL
	VUCOMISS limit+32(FP), X4
	JHI      end
	JMP wide

narrow:
	TESTQ CX, CX
	JZ    end
	SQUARE16(0, Y0)
	ADVANCE(16)
	JMP   narrow

end:
	TOTAL
	VZEROUPPER
	MOVSS X4, ret+40(FP)
	RET

TEXT ·products32(SB), NOSPLIT, $0-36
	MOVQ a+0(FP), SI
	MOVQ b+8(FP), DI
	MOVQ next+16(FP), DX
	MOVQ n+24(FP), CX
	CLEAR

wide:
	CMPQ CX, $128
	JB   narrow
	PREFETCHT0 (DX)
	PREFETCHT0 64(DX)
	PRODUCT32(0, Y0)
	PRODUCT32(32, Y1)
	PRODUCT32(64, Y2)
	PRODUCT32(96, Y3)
	ADVANCE(128)
	JMP wide

narrow:
	TESTQ CX, CX
	JZ    end
	PRODUCT32(0, Y0)
	ADVANCE(32)
	JMP   narrow

end:
	TOTAL
	VZEROUPPER
	MOVSS X4, ret+32(FP)
	RET

TEXT ·products16(SB), NOSPLIT, $0-36
	MOVQ a+0(FP), SI
	MOVQ b+8(FP), DI
	MOVQ next+16(FP), DX
	MOVQ n+24(FP), CX
	CLEAR

wide:
	CMPQ CX, $64
	JB   narrow
	PREFETCHT0 (DX)
	PRODUCT16(0, Y0)
	PRODUCT16(16, Y1)
	PRODUCT16(32, Y2)
	PRODUCT16(48, Y3)
	ADVANCE(64)
	JMP wide

narrow:
	TESTQ CX, CX
	JZ    end
	PRODUCT16(0, Y0)
	ADVANCE(16)
	JMP   narrow

end:
	TOTAL
	VZEROUPPER
	MOVSS X4, ret+32(FP)
	RET
