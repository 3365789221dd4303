/** The pieces that a walk came to, each with the step by which it first did. */
export class Reach<Step> {
  /** In the order of their arrival. */
  readonly pieces: number[] = [];
  private readonly isReached: Uint8Array;
  private readonly steps: (Step | undefined)[] = [];

  constructor(pieceCount: number) {
    this.isReached = new Uint8Array(pieceCount);
  }

  has(piece: number): boolean {
    return this.isReached[piece] === 1;
  }

  add(piece: number, step?: Step): void {
    this.isReached[piece] = 1;
    this.pieces.push(piece);
    this.steps.push(step);
  }

  /** Nothing for a piece where the walk began. */
  stepsByPiece(): Map<number, Step | undefined> {
    return new Map(this.pieces.map((piece, index) => [piece, this.steps[index]]));
  }
}
