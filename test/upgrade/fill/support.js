import { expect } from 'vitest';

export async function accepted(request) {
  const answer = await request;
  expect(answer.status, answer.text).toBeLessThan(300);
  return answer.json;
}
