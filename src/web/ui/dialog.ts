import { h, uniqueId, type Child } from './dom.js';
import { form, type FormOptions } from './form.js';
import { button, row } from './parts.js';

export interface Question<Result> extends Pick<FormOptions, 'verb' | 'danger'> {
  title: string;
  text?: Child;
  fields?: FormOptions['fields'];
  submit: () => Promise<Result>;
  /** Runs once the dialog has closed and the focus is back on the page. */
  done?: (result: Result) => unknown;
}

/** A modal form. It stays open on an error, so that the person can correct it. */
export function ask<Result>({ title, text, fields = [], submit, done, ...look }: Question<Result>): void {
  if (document.querySelector('dialog[open]')) return;
  const heading = h('h2', { id: uniqueId() }, title);
  const dialog = h('dialog', { 'aria-labelledby': heading.id });
  const body: HTMLElement = form({
    ...look,
    fields,
    beside: button('Cancel', () => {
      if (!body.hasAttribute('aria-busy')) dialog.close();
    }),
    async submit() {
      const result = await submit();
      dialog.close();
      done?.(result);
    },
  });
  // A request that is under way cannot be called back, and its error would have nowhere to show.
  dialog.addEventListener('cancel', (event) => {
    if (body.hasAttribute('aria-busy')) event.preventDefault();
  });
  present(dialog, heading, typeof text === 'string' ? h('p', {}, text) : text, body);
}

/** A modal that shows something once, such as a secret. */
export function tell(title: string, content: Child): void {
  const heading = h('h2', { id: uniqueId() }, title);
  const dialog = h('dialog', { 'aria-labelledby': heading.id });
  const done = button('Done', () => dialog.close(), { kind: 'primary' });
  present(dialog, heading, content, row(done));
}

function present(dialog: HTMLDialogElement, ...content: Child[]): void {
  dialog.append(h('div', { class: 'stack' }, content));
  dialog.addEventListener('close', () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}
