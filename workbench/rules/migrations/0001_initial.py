import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("jobs", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="DerivationRun",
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
                ("rule_set", models.CharField(max_length=200)),
                ("version", models.PositiveIntegerField(null=True)),
                ("count", models.BigIntegerField(null=True)),
            ],
            bases=("jobs.job",),
        ),
    ]
