import uuid

import django.db.models.deletion
from django.db import migrations, models

import workbench.imports.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("jobs", "0001_initial"),
        ("ledgers", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Undo",
            fields=[
                (
                    "job_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="jobs.job",
                    ),
                ),
                ("import_id", models.BigIntegerField()),
                ("reason", models.TextField()),
            ],
            bases=("jobs.job",),
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=255)),
                ("content", models.FileField(upload_to=workbench.imports.models._stored_name)),
                ("created", models.DateTimeField(auto_now_add=True, db_index=True)),
                ("reading", models.JSONField(help_text="The options that say what it is and how it is read.")),
                ("choices", models.JSONField(default=dict, help_text="The form of columns, as it was last sent.")),
                ("ledger", models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to="ledgers.ledger")),
            ],
        ),
        migrations.CreateModel(
            name="Preview",
            fields=[
                (
                    "job_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="jobs.job",
                    ),
                ),
                ("options", models.JSONField()),
                ("outcome", models.JSONField(help_text="None if the file was refused.", null=True)),
                ("listed", models.JSONField(default=list)),
                (
                    "upload",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="previews",
                        to="imports.upload",
                    ),
                ),
            ],
            bases=("jobs.job",),
        ),
        migrations.CreateModel(
            name="Import",
            fields=[
                (
                    "job_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="jobs.job",
                    ),
                ),
                ("options", models.JSONField()),
                (
                    "previewed",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="confirmed",
                        to="imports.preview",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="imports",
                        to="imports.upload",
                    ),
                ),
            ],
            bases=("jobs.job",),
        ),
    ]
