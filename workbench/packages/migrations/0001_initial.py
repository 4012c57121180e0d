import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("jobs", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="AuditPackage",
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
                ("cut_seq", models.BigIntegerField()),
                ("valid_at", models.DateTimeField()),
                ("scope", models.JSONField(default=dict)),
                ("sources", models.BooleanField(default=False)),
                (
                    "stored_as",
                    models.TextField(blank=True, help_text="Its name in the file storage, set once it is whole there."),
                ),
                ("size", models.BigIntegerField(null=True)),
                ("counts", models.JSONField(default=dict)),
                ("verifier_key", models.TextField(blank=True)),
            ],
            bases=("jobs.job",),
        ),
        migrations.CreateModel(
            name="LedgerCheck",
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
                ("outcome", models.JSONField(null=True)),
            ],
            options={
                "abstract": False,
            },
            bases=("jobs.job",),
        ),
        migrations.CreateModel(
            name="PackageCheck",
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
                ("outcome", models.JSONField(null=True)),
                ("stored_as", models.TextField()),
                ("key", models.TextField(blank=True)),
                ("since", models.TextField(blank=True)),
            ],
            options={
                "abstract": False,
            },
            bases=("jobs.job",),
        ),
    ]
