// Changes every job that matches a filter, after counting them and asking.
import { useState } from 'react';
import { messageOf, request } from '../api/request.js';
import type { Action, Filter } from '../api/types.js';
import { n, t } from '../l10n.js';
import { ask, type Question } from '../shell/confirm.js';
import { lookOf, STATES } from './badge.js';
import { Icon, type IconName } from './icon.js';
import { Fact } from './values.js';

export const ACTION_ICONS: Record<Action, IconName> = {
  run: 'play',
  retry: 'retry',
  cancel: 'stop',
  remove: 'trash',
};

function wordsFor(action: Action, jobs: number) {
  switch (action) {
    case 'retry':
      return {
        question: n('Retry %n job?', 'Retry %n jobs?', jobs),
        effect: t('Each gets all its attempts again.'),
        answer: n('Retry %n job', 'Retry %n jobs', jobs),
        done: n('%n job will be tried again.', '%n jobs will be tried again.', jobs),
      };
    case 'run':
      return {
        question: n('Run %n job now?', 'Run %n jobs now?', jobs),
        effect: t(
          'They no longer wait for their time or the maintenance window. Pauses and limits still apply.',
        ),
        answer: n('Run %n job', 'Run %n jobs', jobs),
        done: n('%n job is due now.', '%n jobs are due now.', jobs),
      };
    case 'cancel':
      return {
        question: n('Cancel %n job?', 'Cancel %n jobs?', jobs),
        effect: t('A running job is told to stop. A schedule skips this run and goes on.'),
        answer: n('Cancel %n job', 'Cancel %n jobs', jobs),
        done: n('%n job was cancelled.', '%n jobs were cancelled.', jobs),
      };
    case 'remove':
      return {
        question: n('Delete %n job?', 'Delete %n jobs?', jobs),
        effect: t('This cannot be undone. Deleting the next run of a schedule ends the schedule.'),
        answer: n('Delete %n job', 'Delete %n jobs', jobs),
        done: n('%n job was deleted.', '%n jobs were deleted.', jobs),
      };
  }
}

export const effectOf = (action: Action) => wordsFor(action, 1).effect;

interface Bulk {
  action: Action;
  filter: Filter;
  /** The error that the filter's `failure` stands for. */
  error?: string;
}

async function questionFor({ action, filter, error }: Bulk): Promise<Question> {
  const send = (more: object) =>
    request<{ jobs: number; upTo: string }>('POST', '/jobs/bulk', {
      body: { action, filter, ...more },
    });
  const { jobs, upTo } = await send({ dryRun: true });
  if (jobs === 0)
    return {
      title: t('There is nothing to change'),
      detail: (
        <>
          <p>{t('No job that matches is in a state that allows this.')}</p>
          {action === 'remove' && !filter.type && (
            <p>{t('To delete the next run of a schedule, filter by its type.')}</p>
          )}
        </>
      ),
    };
  const words = wordsFor(action, jobs);
  const state = STATES.find((it) => it === filter.state);
  const scope = [
    [t('State'), state && lookOf(state).label],
    [t('Queue'), filter.queue],
    [t('Type'), filter.type ?? t('All types')],
    [t('Argument'), filter.argument],
    [t('Error'), error ?? filter.failure],
  ] as const;
  return {
    title: words.question,
    detail: (
      <>
        <dl className="facts">
          {scope.map(
            ([name, value]) =>
              value && (
                <Fact key={name} name={name}>
                  <span className="clamp">{value}</span>
                </Fact>
              ),
          )}
        </dl>
        <p>
          {action === 'remove' && !filter.type
            ? t('This cannot be undone. Schedules and their next runs stay.')
            : words.effect}
        </p>
        <p className="muted">{t('Only the jobs that were just counted are changed.')}</p>
      </>
    ),
    answer: {
      label: words.answer,
      destroys: action === 'remove' || action === 'cancel',
      run: async () => wordsFor(action, (await send({ upTo })).jobs).done,
    },
  };
}

export function BulkButton({ label, ...bulk }: Bulk & { label: string }) {
  const [counting, setCounting] = useState(false);
  async function count(): Promise<void> {
    if (counting) return;
    setCounting(true);
    ask(
      await questionFor(bulk).catch((error: unknown) => ({
        title: t('The jobs could not be counted'),
        detail: <p>{messageOf(error)}</p>,
      })),
    );
    setCounting(false);
  }
  return (
    <button aria-disabled={counting} onClick={() => void count()}>
      <Icon name={ACTION_ICONS[bulk.action]} />
      {label}
    </button>
  );
}
