import { optional, secret, text } from './kinds.js';

function label(value: string): string {
  if (Buffer.byteLength(value) <= 32) return value;
  throw new Error("a token's label has at most 32 bytes");
}

export const hsmSettings = {
  hsmModule: optional('the PKCS#11 library of an HSM, in which new root keys are then made', text),
  hsmToken: optional('the label of the token in that HSM', label),
  hsmPin: secret(optional("the PIN of that token's user", text)),
};
