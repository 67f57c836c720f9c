//go:build !purego

#include "textflag.h"

// R0 and R1 point into the two vectors, and R2 into the next. R3 is the bytes left. V0 to V3 hold sums.
// These routines do not stop at the limit.

// The assembler lacks these instructions. Their operands are register numbers, the result first.
#define FADD4(d, n, m) WORD $(0x4E20D400 | (m<<16) | (n<<5) | d)
#define FSUB4(d, n, m) WORD $(0x4EA0D400 | (m<<16) | (n<<5) | d)
#define FADDP4(d, n, m) WORD $(0x6E20D400 | (m<<16) | (n<<5) | d)
#define FCVTL(d, n) WORD $(0x0E217800 | (n<<5) | d)
#define FCVTL2(d, n) WORD $(0x4E217800 | (n<<5) | d)

#define CLEAR \
	VEOR V0.B16, V0.B16, V0.B16; \
	VEOR V1.B16, V1.B16, V1.B16; \
	VEOR V2.B16, V2.B16, V2.B16; \
	VEOR V3.B16, V3.B16, V3.B16

// LOAD puts a block of one vector into V4 and V5, and of the other into V6 and V7.
#define LOAD \
	PRFM   (R2), PLDL1KEEP;         \
	ADD    $32, R2;                 \
	VLD1.P 32(R0), [V4.S4, V5.S4]; \
	VLD1.P 32(R1), [V6.S4, V7.S4]

// WIDEN converts the first block into V16 to V19, and the other into V20 to V23.
#define WIDEN \
	FCVTL(16, 4); FCVTL2(17, 4); FCVTL(18, 5); FCVTL2(19, 5); \
	FCVTL(20, 6); FCVTL2(21, 6); FCVTL(22, 7); FCVTL2(23, 7)

// TOTAL leaves the sum of all lanes in F0.
#define TOTAL FADD4(0, 0, 1); FADD4(2, 2, 3); FADD4(0, 0, 2); FADDP4(0, 0, 0); FADDP4(0, 0, 0)

TEXT ·squares32(SB), NOSPLIT, $0-44
	MOVD a+0(FP), R0
	MOVD b+8(FP), R1
	MOVD next+16(FP), R2
	MOVD n+24(FP), R3
	CLEAR

block:
	LOAD
	FSUB4(4, 4, 6)
	VFMLA V4.S4, V4.S4, V0.S4
	FSUB4(5, 5, 7)
	VFMLA V5.S4, V5.S4, V1.S4
	SUB   $32, R3
	CBNZ  R3, block
	TOTAL
	FMOVS F0, ret+40(FP)
	RET

TEXT ·squares16(SB), NOSPLIT, $0-44
	MOVD a+0(FP), R0
	MOVD b+8(FP), R1
	MOVD next+16(FP), R2
	MOVD n+24(FP), R3
	CLEAR

block:
	LOAD
	WIDEN
	FSUB4(16, 16, 20)
	VFMLA V16.S4, V16.S4, V0.S4
	FSUB4(17, 17, 21)
	VFMLA V17.S4, V17.S4, V1.S4
	FSUB4(18, 18, 22)
	VFMLA V18.S4, V18.S4, V2.S4
	FSUB4(19, 19, 23)
	VFMLA V19.S4, V19.S4, V3.S4
	SUB   $32, R3
	CBNZ  R3, block
	TOTAL
	FMOVS F0, ret+40(FP)
	RET

TEXT ·products32(SB), NOSPLIT, $0-36
	MOVD a+0(FP), R0
	MOVD b+8(FP), R1
	MOVD next+16(FP), R2
	MOVD n+24(FP), R3
	CLEAR

block:
	LOAD
	VFMLA V4.S4, V6.S4, V0.S4
	VFMLA V5.S4, V7.S4, V1.S4
	SUB   $32, R3
	CBNZ  R3, block
	TOTAL
	FMOVS F0, ret+32(FP)
	RET

TEXT ·products16(SB), NOSPLIT, $0-36
	MOVD a+0(FP), R0
	MOVD b+8(FP), R1
	MOVD next+16(FP), R2
	MOVD n+24(FP), R3
	CLEAR

block:
	LOAD
	WIDEN
	VFMLA V16.S4, V20.S4, V0.S4
	VFMLA V17.S4, V21.S4, V1.S4
	VFMLA V18.S4, V22.S4, V2.S4
	VFMLA V19.S4, V23.S4, V3.S4
	SUB   $32, R3
	CBNZ  R3, block
	TOTAL
	FMOVS F0, ret+32(FP)
	RET
