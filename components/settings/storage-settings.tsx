// The settings for the user's own S3 buckets.

import { ArrowRightLeft, Database, KeyRound, Route, Trash2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { Credentials } from '../../lib/buckets/profile-stores.ts';
import type { StorageInfo } from '../../lib/buckets/storage.ts';
import { toCofferError } from '../../lib/errors.ts';
import { formatBytes } from '../../lib/i18n/format.ts';
import { t } from '../../lib/i18n/messages.ts';
import { translateSentences } from '../../lib/i18n/sentences.ts';
import { safe } from '../safe/client.ts';
import { useIndex } from '../shell/queries.ts';
import { JobDialog } from '../signing/sign-dialogs.tsx';
import { Button, IconButton } from '../ui/button.tsx';
import { Dialog, openFormDialog, openDialog } from '../ui/dialog.tsx';
import { Field, Form, PasswordField, Select, type Values } from '../ui/form.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Row, Section } from '../ui/screen.tsx';
import { UserText } from '../ui/text.tsx';
import { lastingToast, reportFailure } from '../ui/toast.tsx';
import { CorsRefusal, holdsCorsRule } from './cors-refusal.tsx';

/** The library calls the server's own store `home`, which would mean nothing to a user. */
const shown = (name: string): string => (name === 'home' ? t('This server') : name);

const KeyFields = (): ReactNode => (
  <>
    <Field name="id" label={t('Access key id')} />
    <PasswordField
      name="secret"
      label={t('Secret key')}
      autoComplete="off"
      hint={t('It is kept with your keys. The Coffer server never sees it.')}
    />
  </>
);

const keyIn = (values: Values): Credentials => ({
  accessKeyId: values('id'),
  secretAccessKey: values('secret'),
});

const storageField = (label: string, stores: StorageInfo[]): ReactNode => (
  <Select name="storage" label={label} defaultValue={stores.at(-1)!.name}>
    {stores.map(({ name }) => (
      <option key={name} value={name}>
        {shown(name)}
      </option>
    ))}
  </Select>
);

function showWarning(warning: string | undefined): void {
  if (warning) lastingToast(translateSentences(warning));
}

function AddBucketDialog({ close }: { close(): void }): ReactNode {
  // Unlike the form's own error, this stays while the user copies the rule or changes a field.
  const [corsRefusal, setCorsRefusal] = useState<string>();
  const add = async (values: Values): Promise<void> => {
    setCorsRefusal(undefined);
    const place = { bucket: values('bucket'), endpoint: values('endpoint'), region: values('region') };
    try {
      showWarning(await safe.addBucket(values('name'), place, keyIn(values)));
      close();
    } catch (error) {
      const { message } = toCofferError(error);
      if (!holdsCorsRule(message)) throw error;
      setCorsRefusal(message);
    }
  };
  return (
    <Dialog title={t('Add a bucket')} onClose={close}>
      <Form submit={t('Test and add')} busy={t('Testing…')} onCancel={close} onSubmit={add}>
        <Field name="name" label={t('A name for it')} placeholder={t('archive')} autoFocus />
        <Field name="endpoint" label={t('Endpoint')} required={false} hint={t('Leave it empty for AWS.')} />
        <Field name="region" label={t('Region')} required={false} placeholder="us-east-1" />
        <Field name="bucket" label={t('Bucket')} />
        <KeyFields />
        {corsRefusal && <CorsRefusal message={corsRefusal} />}
      </Form>
    </Dialog>
  );
}

const askToAdd = (): void => openDialog((close) => <AddBucketDialog close={close} />);

const askForKey = (name: string): void =>
  openFormDialog({
    title: <UserText>{t('A new key for “{name}”', { name })}</UserText>,
    body: <KeyFields />,
    submit: t('Test and save'),
    busy: t('Testing…'),
    action: (values) => safe.setBucketKey(name, keyIn(values)).then(showWarning),
  });

const askToRemove = (name: string): void =>
  openFormDialog({
    title: <UserText>{t('Remove “{name}”?', { name })}</UserText>,
    body: <p>{t('Coffer forgets the bucket, its key and its rules. It must hold none of your files.')}</p>,
    submit: t('Remove'),
    tone: 'danger',
    action: () => safe.storage.remove(name),
  });

const askToRoute = (stores: StorageInfo[]): void =>
  openFormDialog({
    title: t('Add a rule'),
    body: (
      <>
        <Field
          name="pattern"
          label={t('Folder or pattern')}
          required={false}
          autoFocus
          hint={t('Such as Clients or *.mp4. Leave it empty for all files that match no other rule.')}
        />
        {storageField(t('New files go to'), stores)}
      </>
    ),
    submit: t('Add'),
    action: (values) => safe.storage.route(values('pattern'), values('storage')),
  });

const askToMove = (stores: StorageInfo[]): void =>
  openDialog((close) => (
    <JobDialog
      title={t('Move data')}
      submit={t('Move')}
      close={close}
      run={async (job, values) =>
        t('Moved {count, plural, one {# version} other {# versions}}.', {
          count: await safe.moveData(job, values('path'), values('storage')),
        })
      }
    >
      <p className="muted">
        {t(
          'Each copy is read back before the original is deleted. If you stop, moving again goes on from there.',
        )}
      </p>
      <Field
        name="path"
        label={t('Folder')}
        required={false}
        autoFocus
        hint={t('Leave it empty for everything.')}
      />
      {storageField(t('Move to'), stores)}
    </JobDialog>
  ));

/** Lists the buckets and the rules that route new files to them, and moves stored data between them. */
export function StorageSettings(): ReactNode {
  const query = useIndex(['storage'], () => Promise.all([safe.storage.list(), safe.storage.routes()]));
  return (
    <Section
      title={t('Your own buckets')}
      lead={t('Keep files in S3 storage of your own, such as AWS, R2 or B2. They are encrypted there too.')}
      tools={<Button onClick={askToAdd}>{t('Add a bucket')}</Button>}
    >
      <Loaded query={query}>
        {([stores, routes]) =>
          stores.length === 1 ? (
            <p className="muted">{t('None. All your files are on this server.')}</p>
          ) : (
            <>
              <ul className="rows" aria-label={t('Storage')}>
                {stores.map(({ name, bucket, endpoint, bytes }) => (
                  <Row
                    key={name}
                    icon={<Database aria-hidden />}
                    title={<UserText>{shown(name)}</UserText>}
                    detail={
                      <UserText>
                        {bucket
                          ? t('{size} · {bucket} at {host}', {
                              size: formatBytes(bytes),
                              bucket,
                              host: endpoint ? new URL(endpoint).host : 'AWS',
                            })
                          : formatBytes(bytes)}
                      </UserText>
                    }
                  >
                    {bucket && (
                      <IconButton
                        icon={KeyRound}
                        label={t('Replace the key of {name}', { name })}
                        onClick={() => askForKey(name)}
                      />
                    )}
                    {bucket && (
                      <IconButton
                        icon={Trash2}
                        label={t('Remove {name}', { name })}
                        onClick={() => askToRemove(name)}
                      />
                    )}
                  </Row>
                ))}
                {routes.map(({ pattern, storage }) => (
                  <Row
                    key={`/${pattern}`}
                    icon={<Route aria-hidden />}
                    title={<UserText>{pattern || t('Everything else')}</UserText>}
                    detail={<UserText>{t('New files go to: {store}', { store: shown(storage) })}</UserText>}
                  >
                    <IconButton
                      icon={Trash2}
                      label={
                        pattern
                          ? t('Drop the rule for {pattern}', { pattern })
                          : t('Drop the rule for everything else')
                      }
                      onClick={() => reportFailure(safe.storage.route(pattern, undefined))}
                    />
                  </Row>
                ))}
              </ul>
              <div className="tools">
                <Button icon={Route} onClick={() => askToRoute(stores)}>
                  {t('Add a rule')}
                </Button>
                <Button icon={ArrowRightLeft} onClick={() => askToMove(stores)}>
                  {t('Move data')}
                </Button>
              </div>
            </>
          )
        }
      </Loaded>
    </Section>
  );
}
