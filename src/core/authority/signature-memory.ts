/** About 45 MB when full. */
const CAPACITY = 200_000;

/**
 * The signatures that one root made for one cache window. All go stale together, so none is evicted before
 * that: a list longer than the memory then still hits for the part that fits.
 */
export class SignatureMemory {
  private readonly signatures = new Map<string, string>();
  private root = '';
  private windowStart = 0;

  /** The hex signature of `statement`, which says all that is signed besides the window. */
  get(root: string, windowStart: number, statement: string, sign: () => Buffer): string {
    if (root !== this.root || windowStart !== this.windowStart) {
      this.signatures.clear();
      [this.root, this.windowStart] = [root, windowStart];
    }
    let signature = this.signatures.get(statement);
    if (signature === undefined) {
      signature = sign().toString('hex');
      if (this.signatures.size < CAPACITY) this.signatures.set(statement, signature);
    }
    return signature;
  }
}
