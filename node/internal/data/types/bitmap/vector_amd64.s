#include "textflag.h"

// In each loop AX is the offset, and CX the length in whole blocks.

#define COMBINE(op, at) \
	MOVOU at(DI)(AX*1), X0; \
	MOVOU at(SI)(AX*1), X1; \
	op    X1, X0;           \
	MOVOU X0, at(DI)(AX*1)

#define FLIP(at) \
	MOVOU at(DI)(AX*1), X0; \
	PXOR  X1, X0;           \
	MOVOU X0, at(DI)(AX*1)

#define MATCH(at) \
	MOVOU   at(SI)(AX*1), X2; \
	PCMPEQB X1, X2;           \
	PAND    X2, X0

TEXT ·andVectors(SB), NOSPLIT, $0-56
	MOVQ dst_base+0(FP), DI
	MOVQ src_base+24(FP), SI
	MOVQ src_len+32(FP), CX
	XORL AX, AX
	ANDQ $-64, CX
	JZ   end

loop:
	COMBINE(PAND, 0)
	COMBINE(PAND, 16)
	COMBINE(PAND, 32)
	COMBINE(PAND, 48)
	ADDQ $64, AX
	CMPQ AX, CX
	JB   loop

end:
	MOVQ AX, done+48(FP)
	RET

TEXT ·orVectors(SB), NOSPLIT, $0-56
	MOVQ dst_base+0(FP), DI
	MOVQ src_base+24(FP), SI
	MOVQ src_len+32(FP), CX
	XORL AX, AX
	ANDQ $-64, CX
	JZ   end

loop:
	COMBINE(POR, 0)
	COMBINE(POR, 16)
	COMBINE(POR, 32)
	COMBINE(POR, 48)
	ADDQ $64, AX
	CMPQ AX, CX
	JB   loop

end:
	MOVQ AX, done+48(FP)
	RET

TEXT ·notVectors(SB), NOSPLIT, $0-32
	MOVQ    b_base+0(FP), DI
	MOVQ    b_len+8(FP), CX
	PCMPEQB X1, X1
	XORL    AX, AX
	ANDQ    $-64, CX
	JZ      end

loop:
	FLIP(0)
	FLIP(16)
	FLIP(32)
	FLIP(48)
	ADDQ $64, AX
	CMPQ AX, CX
	JB   loop

end:
	MOVQ AX, done+24(FP)
	RET

TEXT ·skipVectors(SB), NOSPLIT, $0-40
	MOVQ       skip+0(FP), X1
	PUNPCKLQDQ X1, X1
	MOVQ       b_base+8(FP), SI
	MOVQ       b_len+16(FP), CX
	XORL       AX, AX
	ANDQ       $-64, CX
	JZ         end

loop:
	PCMPEQB X0, X0
	MATCH(0)
	MATCH(16)
	MATCH(32)
	MATCH(48)
	PMOVMSKB X0, DX
	CMPL     DX, $0xffff
	JNE      end
	ADDQ     $64, AX
	CMPQ     AX, CX
	JB       loop

end:
	MOVQ AX, done+32(FP)
	RET
