#include "textflag.h"

TEXT ·findPrintInBlocks(SB), NOSPLIT, $0-32
	MOVQ         prints+0(FP), SI
	MOVQ         n+8(FP), CX
	MOVWLZX      wanted+16(FP), AX
	VMOVD        AX, X0
	VPBROADCASTW X0, Y0
	XORL         AX, AX

loop:
	VPCMPEQW  (SI)(AX*2), Y0, Y1
	VPCMPEQW  32(SI)(AX*2), Y0, Y2
	VPOR      Y1, Y2, Y3
	VPMOVMSKB Y3, DX
	TESTL     DX, DX
	JNZ       found
	ADDQ      $32, AX
	CMPQ      AX, CX
	JB        loop
	JMP       end

found:
	VPMOVMSKB Y1, DX
	VPMOVMSKB Y2, BX
	SHLQ      $32, BX
	ORQ       BX, DX
	BSFQ      DX, DX
	SHRQ      $1, DX
	ADDQ      DX, AX

end:
	VZEROUPPER
	MOVQ AX, ret+24(FP)
	RET
